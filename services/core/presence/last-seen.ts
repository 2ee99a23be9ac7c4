// Keeps the time at which each account last showed as online.

import { type Core, reapDepartedUsers } from '@partyline/core-kit';
import type { Transaction } from '@partyline/db';
import { hasAccount, presence, type Status, type User } from '@partyline/model';

/** Records the time for sessions that have just ended or gone invisible. `status` is what each had until then. */
export function noteLastSeen({ write }: Transaction, gone: { user: User; status?: Status | null }[]): void {
  const ids = new Set(gone.flatMap(({ user, status }) => (status && hasAccount(user) ? user.id : [])));
  if (ids.size === 0) return;
  write`
    insert into last_seen (user_id, at) select unnest(${[...ids].sort()}::uuid[]), now()
    on conflict (user_id) do update set at = excluded.at`;
}

export function serveLastSeen(core: Core): void {
  const { sql } = core.db;
  core.serve(presence.lastSeen, async ({ userId }) => {
    const [row] = await sql<{ at: number }>`select at from last_seen where user_id = ${userId}`;
    return row?.at ?? null;
  });
  reapDepartedUsers(
    core,
    'forgetting when users were seen',
    (ids) => sql`delete from last_seen where user_id = any(${ids})`,
  );
}
