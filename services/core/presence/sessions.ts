import { acceptStatus, type Core, idCursor, isUuid, pageSize, reapEndedLeases, toPage } from '@partyline/core-kit';
import { json, type Transaction } from '@partyline/db';
import {
  leases,
  nameTag,
  presence,
  Refusal,
  type RefusalData,
  type SessionEvent,
  type SessionFilter,
  type SessionInfo,
  type Status,
  sessionDigest,
  type User,
} from '@partyline/model';
import { noteLastSeen } from './last-seen.ts';

interface SessionRow {
  id: string;
  lease_id: string;
  user: User;
  name_tag: string;
  /** These two only from an update. */
  former_tag?: string;
  former_status?: Status | null;
  protocol: string;
  address: string;
  resource: string | null;
  status: Status | null;
  needs_approval: boolean;
  opened_at: number;
  version: number;
  evicted_at: number | null;
}

function toSession(row: SessionRow): SessionInfo {
  const { id, user, protocol, address, resource, status, version } = row;
  const named = { leaseId: row.lease_id, needsApproval: row.needs_approval, openedAt: row.opened_at };
  return { id, user, protocol, address, resource, status, version, ...named };
}

const matchesNothing = ({ sessionId }: SessionFilter): boolean => sessionId !== undefined && !isUuid(sessionId);

const REPLACED = new Refusal('conflict', 'You have signed in from somewhere else');

interface SessionBatch {
  transaction: Transaction;
  steps: { change: SessionEvent['change'] | 'evicted'; rows: Promise<SessionRow[]>; farewell?: Status }[];
}

/** The mark stays until the edge closes the session, so that a lost event is made good at its next renewal. */
function markEvicted(
  { sql }: Transaction,
  { sessionId, userIds, address, protocol, resource }: SessionFilter & { resource?: string },
  reason: RefusalData,
): Promise<SessionRow[]> {
  return sql<SessionRow>`
    with chosen as (
      select * from sessions
      where (${sessionId}::uuid is null or id = ${sessionId}) and (${userIds}::uuid[] is null or user_id = any(${userIds}))
        and (${address}::inet is null or address <<= ${address}) and (${protocol}::text is null or protocol = ${protocol})
        and (${resource}::text is null or resource = ${resource})
      for update)
    update sessions set eviction = ${json(reason)}, evicted_at = now()
    from chosen where sessions.id = chosen.id returning chosen.*`;
}

export async function serveSessions(core: Core): Promise<void> {
  const { bus, db } = core;

  /** An evicted session was announced as closed then, before whichever took its place. */
  const announce = (
    transaction: Transaction,
    change: SessionEvent['change'],
    rows: SessionRow[],
    farewell?: Status,
  ): void =>
    transaction.afterCommit(() => {
      for (const row of rows.filter(({ evicted_at }) => evicted_at === null)) {
        const event = { change, session: toSession(row), farewell };
        if (change === 'closed') event.session.version++;
        bus.publish(presence.changes(row.user.id), event);
        for (const tag of new Set([row.former_tag ?? row.name_tag, row.name_tag]))
          bus.publish(presence.named(tag), event);
      }
    });

  const announceEvictions = (transaction: Transaction, rows: SessionRow[], reason: RefusalData): void => {
    announce(transaction, 'closed', rows);
    transaction.afterCommit(() => {
      for (const row of rows) bus.publish(leases.evictions(row.lease_id), { sessionId: row.id, reason });
    });
  };

  const evict = async (transaction: Transaction, filter: SessionFilter, reason: RefusalData): Promise<number> => {
    const rows = await markEvicted(transaction, filter, reason);
    announceEvictions(transaction, rows, reason);
    return rows.length;
  };

  // No command's answer depends on its rows, so all of a batch's statements go out together.
  core.serveLane(presence.sessions, {
    begin: (transaction): SessionBatch => ({ transaction, steps: [] }),
    handlers: {
      open(
        { transaction, steps },
        { id, leaseId, user, protocol, address, resource, status, needsApproval, auxiliary },
      ) {
        if (status) acceptStatus(status);
        if (resource !== null) {
          const evicted = markEvicted(transaction, { userIds: [user.id], protocol, resource }, REPLACED);
          steps.push({ change: 'evicted', rows: evicted });
        }
        const rows = transaction.sql<SessionRow>`
          insert into sessions (id, lease_id, user_id, "user", name_tag, protocol, address, resource, status, needs_approval, auxiliary)
          values (${id}, ${leaseId}, ${user.id}, ${json(user)}, ${nameTag(user.name)}, ${protocol}, ${address}, ${resource},
                  ${json(status)}, ${needsApproval}, ${auxiliary === true})
          returning *`;
        steps.push({ change: 'opened', rows });
      },

      update({ transaction, steps }, { sessionId, user, status, farewell }) {
        if (farewell) acceptStatus(farewell);
        const rows = transaction.sql<SessionRow>`
          update sessions set "user" = ${json(user)}, name_tag = ${nameTag(user.name)},
            status = ${json(status && acceptStatus(status))}, version = sessions.version + 1
          from sessions as former where sessions.id = ${sessionId} and former.id = sessions.id
          returning sessions.*, former.name_tag as former_tag, former.status as former_status`;
        steps.push({ change: 'updated', rows, farewell });
      },

      close({ transaction, steps }, { sessionId }) {
        const rows = transaction.sql<SessionRow>`delete from sessions where id = ${sessionId} returning *`;
        steps.push({ change: 'closed', rows });
      },
    },

    async finish({ transaction, steps }) {
      const done = await Promise.all(steps.map(async (step) => ({ ...step, rows: await step.rows })));
      const gone = done.flatMap(({ change, rows }) => {
        if (change === 'closed') return rows;
        return rows.flatMap((row) =>
          change === 'updated' && !row.status ? { ...row, status: row.former_status } : [],
        );
      });
      noteLastSeen(transaction, gone);
      for (const { change, rows, farewell } of done) {
        if (change === 'evicted') announceEvictions(transaction, rows, REPLACED);
        else announce(transaction, change, rows, farewell);
      }
    },
  });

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

  core.serve(presence.disconnect, async ({ filter, reason }) => ({
    count: matchesNothing(filter) ? 0 : await db.transaction((transaction) => evict(transaction, filter, reason)),
  }));

  await reapEndedLeases(core, 'ending lost sessions', {
    async leasesInUse() {
      // Steps through the index from lease to lease, where `distinct` would read every session.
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
        announce(transaction, 'closed', rows);
      }),
  });
}
