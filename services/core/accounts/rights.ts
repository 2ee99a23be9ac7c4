// Who has which rights, and who may hand them out.

import type { Core } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import {
  accounts,
  files,
  generalRightsOf,
  Refusal,
  RIGHTS,
  type Right,
  type RightsHolder,
  requireRight,
  SERVER_USER,
  type User,
} from '@partyline/model';
import type { Revocations } from './revocations.ts';

/** Returns the known rights among these, each once and in a fixed order, so that two lists can be compared. */
export function normalizeRights(rights: readonly string[]): Right[] {
  return RIGHTS.filter((right) => rights.includes(right));
}

/** Returns the users in the order of their ids, each with the rights that a new session of theirs would get. */
export async function loadUsers(sql: Sql, userIds: string[]): Promise<(User | undefined)[]> {
  const rows = await sql<Omit<User, 'rights'> & { rights: Right[] | null }>`
    select id, name, kind, role, case when role = 'guest' then (select rights from guest_rights) else rights end as rights
    from users where id = any(${userIds})`;
  const users = new Map(rows.map((row) => [row.id, { ...row, rights: row.rights ?? undefined }]));
  return userIds.map((id) => users.get(id.toLowerCase()));
}

/**
 * Reads the actor anew. A session ends a moment after its user loses a right, and must not use that right meanwhile.
 */
export async function withCurrentRights(sql: Sql, actor: User | undefined): Promise<User | undefined> {
  if (!actor || actor.id === SERVER_USER.id) return actor;
  const [current] = await loadUsers(sql, [actor.id]);
  if (!current) throw new Refusal('forbidden', 'Your account no longer exists');
  return current;
}

async function rightsOf(core: Core, { role, rights }: RightsHolder): Promise<Right[]> {
  if (rights) return rights;
  const [stored] = role === 'guest' ? await core.db.sql<{ rights: Right[] }>`select rights from guest_rights` : [];
  return stored?.rights ?? rightsOfRole(core, role);
}

async function rightsOfRole({ bus }: Core, role: User['role']): Promise<Right[]> {
  return [...generalRightsOf(role), ...(await bus.request(files.rights, { user: { ...SERVER_USER, role } }))];
}

/**
 * Nobody grants a right that they lack. Nor do they change an account that has one, since whoever sets
 * its password gains its rights.
 */
export async function requireAtLeast(core: Core, actor: User, others: RightsHolder[]): Promise<void> {
  const held = await rightsOf(core, actor);
  for (const other of others) {
    const lacking = (await rightsOf(core, other)).find((right) => !held.includes(right));
    if (lacking) throw new Refusal('outranked', `You cannot give or change a right that you lack: ${lacking}`);
    if (other.role === 'operator' && actor.role !== 'operator') {
      throw new Refusal('outranked', 'Only an operator can make or change an operator');
    }
  }
}

export function serveRights(core: Core, revocations: Revocations): void {
  const { sql } = core.db;

  core.serve(accounts.rights, (standing) => rightsOf(core, standing));

  core.serve(accounts.setGuestRights, async ({ actor: asker, rights }) => {
    const actor = await withCurrentRights(sql, asker);
    if (actor) {
      requireRight(actor, 'changeAccount');
      await requireAtLeast(core, actor, [{ role: 'guest' }, { role: 'guest', rights: rights ?? undefined }]);
    }
    const after = rights ?? (await rightsOfRole(core, 'guest'));
    const losesRight = (await rightsOf(core, { role: 'guest' })).some((right) => !after.includes(right));
    await revocations.transaction(async ({ write }, revoke) => {
      if (!rights) write`delete from guest_rights`;
      else {
        write`
          insert into guest_rights (rights) values (${json(normalizeRights(rights))})
          on conflict (id) do update set rights = excluded.rights`;
      }
      if (losesRight)
        revoke({ onlyGuests: true }, { code: 'disconnected', message: 'Your rights have changed; sign in again' });
    });
  });
}
