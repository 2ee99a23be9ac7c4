import { fitPayload } from '@partyline/bus';
import { type Core, LOG_PAGE_SIZE, readHistory, toLogPage } from '@partyline/core-kit';
import { type InboxEntry, inbox } from '@partyline/model';
import type { StoredEntry } from './batch.ts';

interface EntryRow {
  seq: number;
  entry: StoredEntry;
}

const toEntry = ({ seq, entry }: EntryRow): InboxEntry => ({ seq, ...entry });

export function serveQueries(core: Core): void {
  const { sql } = core.db;

  const heads = async (userIds: string[]): Promise<number[]> => {
    const [row] = await sql<{ heads: number[] | null }>`
      select json_agg(coalesce(head, 0) order by place) as heads
      from unnest(${userIds}::uuid[]) with ordinality as asked (user_id, place) left join inboxes using (user_id)`;
    return row?.heads ?? [];
  };

  core.serve(inbox.heads, heads);

  core.serve(inbox.log, async ({ userId, after }) => {
    const [head = 0] = await heads([userId]);
    const rows = await sql<EntryRow>`
      select seq, entry from inbox_entries
      where user_id = ${userId} and seq > ${after} and seq <= ${head} order by seq limit ${LOG_PAGE_SIZE}`;
    return toLogPage(rows.map(toEntry), head);
  });

  core.serve(inbox.waiting, async ({ userId, after, through }) => {
    const rows = await sql<EntryRow>`
      select seq, entry from inbox_waiting join inbox_entries using (user_id, seq)
      where user_id = ${userId} and seq > ${after} and seq <= ${through} order by seq limit ${LOG_PAGE_SIZE}`;
    return fitPayload(rows.map(toEntry));
  });

  core.serve(inbox.history, ({ userId, peerId, ...query }) =>
    readHistory(query, async ({ after, before, since, until, newest, limit }) => {
      const rows = await sql<EntryRow>`
        select seq, entry from inbox_entries
        where user_id = ${userId} and seq > ${after} and seq < ${before} and at between ${since} and ${until}
          and (${peerId}::uuid is null or peer_id = ${peerId})
        order by case when ${newest} then seq end desc, seq limit ${limit}`;
      return rows.map(toEntry);
    }),
  );
}
