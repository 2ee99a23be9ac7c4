// Serves the leases under which edge processes hold their sessions, seats and guest names.
//
// A lease is held for as long as its row exists. It expires after one term without a renewal, but only if this process
// could have heard a renewal during that whole term. So an outage of the bus or the database expires nobody.

import type { Core } from '@partyline/core-kit';
import { type Eviction, leases } from '@partyline/model';

const RENEWAL_SHARE = 0.3;
const SWEEPS_PER_TERM = 10;

export async function serveLeases(core: Core, termMs: number): Promise<void> {
  const { sql } = core.db;
  const renewEveryMs = termMs * RENEWAL_SHARE;

  // With the in-process bus there is no other process, so any stored lease is left over from an earlier run.
  if (core.bus.local) await sql`delete from leases`;

  core.serve(leases.take, async ({ leaseId, holder }) => {
    await sql`insert into leases (id, holder) values (${leaseId}, ${holder}) on conflict do nothing`;
    return { renewEveryMs };
  });

  core.serve(leases.renew, async ({ leaseId }) => {
    const renewed = await sql`update leases set renewed_at = now() where id = ${leaseId} returning 1`;
    const evictions = await sql<Eviction>`
      select id as "sessionId", eviction as reason from sessions
      where lease_id = ${leaseId} and evicted_at is not null limit 200`;
    return { held: renewed.length > 0, evictions };
  });

  core.serve(leases.end, async ({ leaseId }) => {
    await sql`delete from leases where id = ${leaseId}`;
    core.bus.publish(leases.someEnded, null);
  });

  core.serve(leases.ended, async (leaseIds) => {
    const rows = await sql<{ id: string }>`select unnest(${leaseIds}::uuid[]) as id except select id from leases`;
    return rows.map(({ id }) => id);
  });

  // An edge's silence counts only since `listeningSince`: the last time that the bus, the database or this process was
  // not working.
  let listeningSince = performance.now();
  let lastSweep = listeningSince;
  core.runtime.onStop(
    core.bus.onReconnect(() => {
      listeningSince = performance.now();
    }),
  );

  core.every(termMs / SWEEPS_PER_TERM, 'expiring leases', async () => {
    try {
      await core.bus.flush();
      // This takes the locks that a renewal needs, so that whatever blocks renewals blocks the sweep too.
      await sql`update leases set renewed_at = renewed_at where false`;
    } catch (error) {
      listeningSince = performance.now();
      throw error;
    }
    const now = performance.now();
    if (now - lastSweep > renewEveryMs) listeningSince = now;
    lastSweep = now;
    if (now - listeningSince < termMs) return;

    const expired = await sql<{ holder: string }>`
      delete from leases where renewed_at < now() - ${termMs}::float8 * interval '1 millisecond' returning holder`;
    if (expired.length === 0) return;
    core.runtime.log.warn({ holders: expired.map(({ holder }) => holder) }, 'edge processes fell silent');
    core.bus.publish(leases.someEnded, null);
  });
}
