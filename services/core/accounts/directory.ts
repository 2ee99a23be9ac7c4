// Who holds a name, and who is gone.

import { type Core, isUuid } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { accounts, type KnownUser, lookupFor, type UserRef } from '@partyline/model';

const HOUR_MS = 3_600_000;

export async function resolveUsers(sql: Sql, refs: UserRef[]): Promise<(KnownUser | null)[]> {
  const lookups: { id?: string; key?: string; tag?: string }[] = refs.map((ref) =>
    'id' in ref ? { id: isUuid(ref.id) ? ref.id.toLowerCase() : undefined } : lookupFor(ref.name),
  );
  const all = (field: 'id' | 'key' | 'tag'): string[] => lookups.flatMap((lookup) => lookup[field] ?? []);
  const rows = await sql<KnownUser & { key: string; tag: string }>`
    select id, name, role, reachable, key, tag from users
    where id = any(${all('id')}) or key = any(${all('key')}) or tag = any(${all('tag')})`;

  const found = new Map<string, KnownUser>();
  for (const { key, tag, ...user } of rows)
    found.set(`id ${user.id}`, user).set(`key ${key}`, user).set(`tag ${tag}`, user);
  return lookups.map(
    ({ id, key, tag }) => found.get(id ? `id ${id}` : tag ? `tag ${tag}` : `key ${key ?? ''}`) ?? null,
  );
}

export async function removeUsers(sql: Sql, userIds: string[]): Promise<void> {
  await sql`
    with removed as (delete from users where id = any(${userIds}) returning id)
    insert into departures (user_id) select id from removed`;
}

export function serveDirectory(core: Core): void {
  const { sql } = core.db;
  core.serve(accounts.resolve, (refs) => resolveUsers(sql, refs));

  // Held back a while, so that messages on their way to these users land before the clearing up.
  core.serve(accounts.departed, async ({ after }) => {
    const rows = await sql<{ seq: number; user_id: string }>`
      select seq, user_id from departures
      where seq > ${after} and at < now() - interval '10 seconds' order by seq limit 1000`;
    return { userIds: rows.map((row) => row.user_id), through: rows.at(-1)?.seq ?? after };
  });

  core.every(HOUR_MS, 'pruning departures', () => sql`delete from departures where at < now() - interval '7 days'`);
}
