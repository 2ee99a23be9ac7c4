import { fitPayload, READ_BUDGET_BYTES } from '@partyline/bus';
import { type Core, LOG_PAGE_SIZE, readHistory, toLogPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { type InboxEntry, inbox } from '@partyline/model';
import { contentOf, type MessageRow } from './rows.ts';

type EntryRow = MessageRow & Pick<InboxEntry, 'seq' | 'direction'>;

const toEntry = (row: EntryRow): InboxEntry => ({ seq: row.seq, direction: row.direction, ...contentOf(row) });

interface Selection {
  userId: string;
  peerId?: string;
  after: number;
  before: number;
  since?: Date;
  until?: Date;
  newest?: boolean;
  limit: number;
}

/** Reads a stretch of a user's log, which is what they sent and what they received, merged by number. */
export async function readEntries(sql: Sql, selection: Selection): Promise<InboxEntry[]> {
  const { userId, peerId, after, before, since = '-infinity', until = 'infinity', newest = false, limit } = selection;
  const rows = await sql<EntryRow>`
    select * from (
      select *, sum(octet_length(concat(content, text, payload, extras))) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
        select * from (
          select from_id as user_id, sent_seq as seq, 'sent' as direction, to_id as peer_id, * from direct_messages
          union all
          select to_id, received_seq, 'received', from_id, * from direct_messages
        ) as entries
        where user_id = ${userId} and seq > ${after} and seq < ${before} and at between ${since} and ${until}
          and (${peerId}::uuid is null or peer_id = ${peerId})
        order by case when ${newest} then seq end desc, seq limit ${limit}) as page
    ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
  return rows.map(toEntry);
}

async function timesFrom(sql: Sql, userId: string, seqs: number[]): Promise<(number | null)[]> {
  const rows = await sql<{ at: number | null }>`
    select least(
      (select at from direct_messages where from_id = ${userId} and sent_seq >= seq order by sent_seq limit 1),
      (select at from direct_messages where to_id = ${userId} and received_seq >= seq order by received_seq limit 1)) as at
    from unnest(${seqs}::bigint[]) as seq order by seq`;
  return rows.map(({ at }) => at);
}

export function serveQueries(core: Core): void {
  const { db } = core;
  const { sql } = db;

  const heads = async (userIds: string[]): Promise<number[]> => {
    const [row] = await sql<{ heads: number[] | null }>`
      select json_agg(coalesce(head, 0) order by place) as heads
      from unnest(${userIds}::uuid[]) with ordinality as asked (user_id, place) left join inboxes using (user_id)`;
    return row?.heads ?? [];
  };

  core.serve(inbox.heads, heads);

  core.serve(inbox.log, async ({ userId, after }) => {
    const [head = 0] = await heads([userId]);
    return toLogPage(await readEntries(sql, { userId, after, before: head + 1, limit: LOG_PAGE_SIZE }), head);
  });

  core.serve(inbox.waiting, async ({ userId, after, through }) => {
    const rows = await sql<EntryRow>`
      select *, 'received' as direction from (
        select *, sum(octet_length(concat(content, text, payload, extras))) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select * from (
            select seq from inbox_waiting where user_id = ${userId}
            union all
            select unnest(pending) from inboxes where user_id = ${userId}
          ) as waiting join direct_messages on to_id = ${userId} and received_seq = seq
          where seq > ${after} and seq <= ${through} and received_seq > ${after} order by seq limit ${LOG_PAGE_SIZE}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    return fitPayload(rows.map(toEntry));
  });

  core.serve(inbox.history, async ({ userId, peerId, ...query }) => {
    const [head = 0] = await heads([userId]);
    return db.readByIndex((sql) => {
      const clock = { head, timesFrom: (seqs: number[]) => timesFrom(sql, userId, seqs) };
      return readHistory(query, clock, (range) => readEntries(sql, { userId, peerId, ...range }));
    });
  });
}
