// A user's conversations and read marks.
//
// Storing a message does not touch these tables, so the message path pays nothing for them. Each request first sorts
// the entries that the user's log has gained since the last one into conversations. That step can be repeated, and
// can run in two processes at once, because every number in these tables only rises.

import { type Core, isUuid, pageSize, reapDepartedUsers, toPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { badCursor, type Conversation, conversations, MAX_UNREAD, Refusal, readMarks } from '@partyline/model';
import { readEntries } from './queries.ts';

const ENTRIES_PER_STEP = 20_000;
/** Unread messages are counted among this many of the user's latest entries. */
const COUNTING_DEPTH = 20_000;
const MAX_CONVERSATIONS_PER_PAGE = 50;

interface ConversationRow {
  peer_id: string;
  last_seq: number;
  read_seq: number;
}

/** Returns the log's head. Receipts and the like have no text, and neither open a conversation nor count as unread. */
async function catchUp(sql: Sql, userId: string): Promise<number> {
  const [{ head, indexed, floor } = { head: 0, indexed: 0, floor: 0 }] = await sql<{
    head: number;
    indexed: number;
    floor: number;
  }>`
    select head, coalesce(indexed, 0) as indexed, coalesce(read_floor, 0) as floor
    from inboxes left join conversation_indexes using (user_id) where user_id = ${userId}`;
  for (let after = indexed; after < head; after += ENTRIES_PER_STEP) {
    const through = Math.min(after + ENTRIES_PER_STEP, head);
    await sql`
      insert into conversations (user_id, peer_id, last_seq, read_seq)
      select ${userId}, peer_id, max(seq), greatest(max(seq) filter (where own), least(max(seq), ${floor})) from (
        select to_id as peer_id, sent_seq as seq, true as own, text, share from direct_messages
        where from_id = ${userId} and sent_seq > ${after} and sent_seq <= ${through}
        union all
        select from_id, received_seq, from_id = to_id, text, share from direct_messages
        where to_id = ${userId} and received_seq > ${after} and received_seq <= ${through}
      ) as entries where text is distinct from '' or share = 'encrypted' group by peer_id order by peer_id
      on conflict (user_id, peer_id) do update set last_seq = greatest(conversations.last_seq, excluded.last_seq),
        read_seq = greatest(conversations.read_seq, excluded.read_seq)`;
    await sql`
      insert into conversation_indexes (user_id, indexed) values (${userId}, ${through})
      on conflict (user_id) do update set indexed = greatest(conversation_indexes.indexed, excluded.indexed)`;
  }
  return head;
}

async function countUnread(
  sql: Sql,
  userId: string,
  head: number,
  rows: ConversationRow[],
): Promise<Map<string, number>> {
  const unread = rows.filter((row) => row.read_seq < row.last_seq);
  if (unread.length === 0) return new Map();
  const after = Math.max(Math.min(...unread.map((row) => row.read_seq)), head - COUNTING_DEPTH);
  const counts = await sql<{ peer_id: string; count: number }>`
    select peer_id, count(*) from direct_messages join conversations on user_id = to_id and peer_id = from_id
    where to_id = ${userId} and received_seq > ${after} and received_seq > read_seq
      and (text is distinct from '' or share = 'encrypted') and coalesce(relation, 'reply') = 'reply'
    group by peer_id`;
  return new Map(counts.map(({ peer_id, count }) => [peer_id, Math.min(count, MAX_UNREAD)]));
}

export function serveConversations(core: Core): void {
  const { db, bus } = core;
  const { sql } = db;

  core.serve(conversations.list, async ({ userId, cursor, limit = MAX_CONVERSATIONS_PER_PAGE }) => {
    const before = Number(cursor ?? Number.MAX_SAFE_INTEGER);
    if (!Number.isSafeInteger(before)) throw badCursor();
    const size = Math.min(pageSize(limit), MAX_CONVERSATIONS_PER_PAGE);
    const head = await catchUp(sql, userId);
    const rows = await sql<ConversationRow>`
      select * from conversations where user_id = ${userId} and last_seq < ${before} order by last_seq desc limit ${size + 1}`;
    const unread = await countUnread(sql, userId, head, rows);

    const found: { position: number; conversation?: Conversation }[] = [];
    for (const { peer_id: peerId, last_seq: position, read_seq: readSeq } of rows) {
      const selection = {
        userId,
        peerId,
        after: position - COUNTING_DEPTH,
        before: position + 1,
        newest: true,
        limit: 1,
      };
      const [last] = await db.readByIndex((sql) => readEntries(sql, selection));
      // All of its messages may have expired or been deleted.
      if (!last)
        await sql`delete from conversations where user_id = ${userId} and peer_id = ${peerId} and last_seq = ${position}`;
      const peer = last?.direction === 'sent' ? last.to : last?.message.from;
      found.push({ position, conversation: last && peer && { peer, last, readSeq, unread: unread.get(peerId) ?? 0 } });
    }
    const { items, next } = toPage(found, size, ({ position }) => String(position));
    return { items: items.flatMap(({ conversation }) => conversation ?? []), next };
  });

  core.serve(conversations.markRead, async ({ userId, peerId, seq }) => {
    if (!isUuid(peerId) || !Number.isSafeInteger(seq)) throw new Refusal('invalid', 'That is not a message of yours');
    await catchUp(sql, userId);
    const [moved] = await sql<ConversationRow>`
      update conversations set read_seq = least(${seq}, last_seq)
      where user_id = ${userId} and peer_id = ${peerId} and read_seq < least(${seq}, last_seq) returning *`;
    if (moved) bus.publish(readMarks.of(userId), { peerId, seq: moved.read_seq });
  });

  reapDepartedUsers(
    core,
    'dropping conversations',
    (userIds) => sql`
      with dropped as (delete from conversations where user_id = any(${userIds}))
      delete from conversation_indexes where user_id = any(${userIds})`,
  );
}
