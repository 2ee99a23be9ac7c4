import { READ_BUDGET_BYTES } from '@partyline/bus';
import { readHistory } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { HistoryPage, HistoryQuery, RoomChange, RoomMessage } from '@partyline/model';
import type { RoomRow } from './rows.ts';

/** Reads one page of what was said in a room. The caller has checked that the reader may see it. */
export function readMessages(
  sql: Sql,
  { id, head }: Pick<RoomRow, 'id' | 'head'>,
  query: HistoryQuery,
): Promise<HistoryPage<RoomMessage>> {
  const timesFrom = async (seqs: number[]): Promise<(number | null)[]> => {
    const rows = await sql<{ at: number | null }>`
      select (select at from room_events where room_id = ${id} and seq >= probe order by seq limit 1)
      from unnest(${seqs}::bigint[]) as probe order by probe`;
    return rows.map(({ at }) => at);
  };
  return readHistory(query, { head, timesFrom }, async ({ after, before, since, until, newest, limit }) => {
    const rows = await sql<{ seq: number; at: number; change: Extract<RoomChange, { kind: 'message' }> }>`
      select seq, at, change from (
        select *, sum(octet_length(change::text)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select seq, at, change from room_events
          where room_id = ${id} and kind = 'message' and seq > ${after} and seq < ${before} and at between ${since} and ${until}
          order by case when ${newest} then seq end desc, seq limit ${limit}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    return rows.map(({ change, ...place }) => ({ ...change.message, nick: change.nick, ...place }));
  });
}
