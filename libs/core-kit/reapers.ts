// Services hold things on behalf of edges and users that can vanish. They find out by asking rather than
// by being told, so that no lost event leaves anything behind.

import { accounts, leases } from '@partyline/model';
import type { Core } from './core.ts';

const LEASE_CHECK_MS = 2000;
const DEPARTURE_CHECK_MS = 5000;

interface LeaseHoldings {
  /** Returns the leases under which this service holds anything. */
  leasesInUse(): Promise<string[]>;
  release(leaseIds: string[]): Promise<void>;
}

/**
 * Keeps releasing what is held under ended leases. Resolves after one round, so that a restarted process starts clean.
 */
export async function reapEndedLeases(core: Core, what: string, holdings: LeaseHoldings): Promise<void> {
  const reap = async (): Promise<void> => {
    const inUse = await holdings.leasesInUse();
    if (inUse.length === 0) return;
    const ended = await core.bus.request(leases.ended, inUse, { patienceMs: 0 });
    if (ended.length > 0) await holdings.release(ended);
  };
  core.runtime.onStop(core.bus.subscribe(leases.someEnded, core.every(LEASE_CHECK_MS, what, reap)));
  await reap().catch((error) => core.runtime.report(error, what));
}

/** Calls `forget` with the users who no longer exist. After a restart it is called again for the same ones. */
export function reapDepartedUsers(core: Core, what: string, forget: (userIds: string[]) => Promise<unknown>): void {
  let after = 0;
  core.every(DEPARTURE_CHECK_MS, what, async () => {
    while (!core.runtime.stopping) {
      const { userIds, through } = await core.bus.request(accounts.departed, { after }, { patienceMs: 0 });
      if (userIds.length === 0) return;
      await forget(userIds);
      after = through;
    }
  });
}
