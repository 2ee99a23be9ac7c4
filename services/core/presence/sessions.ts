// Answers who is signed in, and ends sessions that their edges did not close: by eviction, or because a lease ended.

import { type Core, idCursor, isUuid, pageSize, reapEndedLeases, toPage } from '@partyline/core-kit';
import { json } from '@partyline/db';
import { presence, type SessionFilter, sessionDigest } from '@partyline/model';
import { noteLastSeen } from './last-seen.ts';
import { announce, announceEvictions, type SessionRow, toSession } from './rows.ts';

const matchesNothing = ({ sessionId }: SessionFilter): boolean => sessionId !== undefined && !isUuid(sessionId);

export async function serveSessions(core: Core): Promise<void> {
  const { bus, db } = core;

  core.serve(presence.list, async (query) => {
    const { sessionId, userIds, nameTags, address, protocol } = query;
    if (matchesNothing(query)) return { items: [], next: null };
    const size = pageSize(query.limit);
    const rows = await db.sql<SessionRow>`
      select * from sessions
      where id > ${idCursor(query.cursor)} and evicted_at is null and (${nameTags}::text[] is null or name_tag = any(${nameTags}))
        and (${sessionId}::uuid is null or id = ${sessionId}) and (${userIds}::uuid[] is null or user_id = any(${userIds}))
        and (${address}::inet is null or address <<= ${address}) and (${protocol}::text is null or protocol = ${protocol})
        and not (auxiliary and ${query.mainOnly === true})
      order by id limit ${size + 1}`;
    return toPage(rows.map(toSession), size, (session) => session.id);
  });

  core.serve(presence.digests, async (tags) => {
    const rows = await db.sql<Pick<SessionRow, 'id' | 'version' | 'name_tag'>>`
      select id, version, name_tag from sessions where name_tag = any(${tags}) and evicted_at is null`;
    const sums = new Map<string, number>();
    for (const row of rows) sums.set(row.name_tag, (sums.get(row.name_tag) ?? 0) + sessionDigest(row));
    return tags.map((tag) => sums.get(tag) ?? 0);
  });

  core.serve(presence.disconnect, async ({ filter, reason }) => {
    if (matchesNothing(filter)) return { count: 0 };
    const { sessionId, userIds, address, protocol, onlyGuests = false, openedBy, exceptSessionId } = filter;
    const rows = await db.sql<SessionRow>`
      with chosen as (
        select * from sessions
        where (${sessionId}::uuid is null or id = ${sessionId}) and (${userIds}::uuid[] is null or user_id = any(${userIds}))
          and (${address}::inet is null or address <<= ${address}) and (${protocol}::text is null or protocol = ${protocol})
          and id is distinct from ${exceptSessionId}::uuid and (not ${onlyGuests} or coalesce("user"->>'kind', "user"->>'role') = 'guest')
          and opened_at <= ${openedBy === undefined ? 'infinity' : new Date(openedBy)}
        for update)
      update sessions set eviction = ${json(reason)}, evicted_at = now()
      from chosen where sessions.id = chosen.id returning chosen.*`;
    announceEvictions(bus, rows, reason);
    return { count: rows.length };
  });

  await reapEndedLeases(core, 'ending lost sessions', {
    async leasesInUse() {
      // This steps through the index from lease to lease, where `distinct` would read every session.
      const rows = await db.sql<{ id: string }>`
        with recursive used as (
          (select lease_id as id from sessions order by lease_id limit 1)
          union all
          select (select lease_id from sessions where lease_id > id_before order by lease_id limit 1)
          from used as earlier (id_before) where id_before is not null)
        select id from used where id is not null`;
      return rows.map(({ id }) => id);
    },
    release: (leaseIds) =>
      db.transaction(async (transaction) => {
        const rows =
          await transaction.sql<SessionRow>`delete from sessions where lease_id = any(${leaseIds}) returning *`;
        noteLastSeen(transaction, rows);
        transaction.afterCommit(() => announce(bus, 'closed', rows));
      }),
  });
}
