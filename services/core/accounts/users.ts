// Who holds a name, and who is gone.

import { type Core, type Findable, lookUp } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { accounts, type KnownUser, type UserRef } from '@partyline/model';

const HOUR_MS = 3_600_000;

export async function resolveUsers(sql: Sql, refs: UserRef[]): Promise<(KnownUser | null)[]> {
  const rows = await lookUp(
    refs,
    ({ id, key, tag }) => sql<KnownUser & Findable>`
      select id, name, role, kind, reachable, key, tag from users where id = any(${id}) or key = any(${key}) or tag = any(${tag})`,
  );
  return rows.map((row) =>
    row ? { id: row.id, name: row.name, role: row.role, kind: row.kind, reachable: row.reachable } : null,
  );
}

export async function removeUsers(sql: Sql, userIds: string[]): Promise<void> {
  await sql`
    with removed as (delete from users where id = any(${userIds}) returning id)
    insert into departures (user_id) select id from removed`;
}

export function serveUsers(core: Core): void {
  const { sql } = core.db;
  core.serve(accounts.resolve, (refs) => resolveUsers(sql, refs));

  // A departure is told only after a delay, so that messages on their way to the user land before the clean-up.
  core.serve(accounts.departed, async ({ after }) => {
    const rows = await sql<{ seq: number; user_id: string }>`
      select seq, user_id from departures
      where seq > ${after} and at < now() - interval '10 seconds' order by seq limit 1000`;
    return { userIds: rows.map((row) => row.user_id), through: rows.at(-1)?.seq ?? after };
  });

  core.every(HOUR_MS, 'pruning departures', () => sql`delete from departures where at < now() - interval '7 days'`);
}
