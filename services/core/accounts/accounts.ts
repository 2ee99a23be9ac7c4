import { isDeepStrictEqual } from 'node:util';
import { acceptRemark, type Core, pageSize, storable, toPage } from '@partyline/core-kit';
import { isUniqueViolation, json } from '@partyline/db';
import {
  type Account,
  type AccountRole,
  accounts,
  checkName,
  hasAccount,
  nameKey,
  nameTag,
  Refusal,
  requireRight,
  type UserRef,
} from '@partyline/model';
import { checkNotBanned } from './bans.ts';
import type { Passwords } from './passwords/passwords.ts';
import type { Revocations } from './revocations.ts';
import { normalizeRights, requireAtLeast, withCurrentRights } from './rights.ts';
import { removeUsers, resolveUsers } from './users.ts';

type Row = Pick<Account, 'id' | 'name' | 'fullName'> & { role: string; rights: unknown; createdAt: Date };

function toAccount({ id, name, fullName, role, rights, createdAt }: Row): Account {
  const own = Array.isArray(rights) ? { rights: normalizeRights(rights) } : {};
  return { id, name, fullName, kind: 'account', role: role as AccountRole, ...own, createdAt: createdAt.getTime() };
}

const ended = (message: string): Refusal => new Refusal('disconnected', message);

export function serveAccounts(core: Core, passwords: Passwords, revocations: Revocations): void {
  const { models, sql } = core.db;

  const get = async (ref: UserRef): Promise<Account> => {
    const [user] = await resolveUsers(sql, [ref]);
    const row = user && hasAccount(user) && (await models.user.findUnique({ where: { id: user.id } }));
    if (!row) throw new Refusal('not-found', 'There is no such account');
    return toAccount(row);
  };

  /** Removes a guest who holds the name, who could otherwise keep an operator from giving it to its rightful owner. */
  const takeFromGuest = (name: string): Promise<void> =>
    revocations.transaction(async ({ sql }, revoke) => {
      const guests = await sql<{
        id: string;
      }>`select id from users where tag = ${nameTag(name)} and kind = 'guest' for update`;
      const userIds = guests.map(({ id }) => id);
      if (userIds.length === 0) return;
      await removeUsers(sql, userIds);
      revoke({ userIds }, { code: 'conflict', message: `The name ${name} now belongs to an account` });
    });

  core.serve(accounts.get, get);

  core.serve(accounts.create, async ({ id, name, password = '', verifiers, role = 'member', ...rest }) => {
    const actor = await withCurrentRights(sql, rest.actor);
    const rights = rest.rights ? normalizeRights(rest.rights) : undefined;
    if (actor) {
      requireRight(actor, 'createAccount');
      await requireAtLeast(core, actor, [{ role, rights }]);
    }
    checkName(name);
    if (rest.address) await checkNotBanned(sql, name, rest.address);
    const imported = verifiers && Object.entries(verifiers).map(([form, verifier]) => ({ form, verifier }));
    const derive = () =>
      rest.digest === undefined ? passwords.derive(name, password) : passwords.fromDigest(rest.digest);
    const credentials = { create: imported ?? (await derive()) };
    const details = {
      kind: 'account',
      role,
      rights,
      fullName: acceptRemark('A full name', rest.fullName),
      credentials,
    };
    if (rest.address === undefined) await takeFromGuest(name);
    try {
      return toAccount(
        await models.user.create({ data: { id, name, key: nameKey(name), tag: nameTag(name), ...details } }),
      );
    } catch (error) {
      if (!isUniqueViolation(error)) throw error;
      const earlierAttempt = await models.user.findUnique({ where: { id } });
      if (earlierAttempt) return toAccount(earlierAttempt);
      throw new Refusal('conflict', `The name ${name} is taken`);
    }
  });

  core.serve(accounts.list, async ({ cursor = '', limit }) => {
    const size = pageSize(limit);
    const rows = await models.user.findMany({
      where: { kind: 'account', key: { gt: storable(cursor) } },
      orderBy: { key: 'asc' },
      take: size + 1,
    });
    return toPage(rows.map(toAccount), size, (account) => nameKey(account.name));
  });

  core.serve(accounts.update, async ({ id, password, keepSessionId, ...change }) => {
    const actor = await withCurrentRights(sql, change.actor);
    const before = await get({ id });
    const { role = before.role, fullName = before.fullName } = change;
    const { rights: wanted = role === before.role ? before.rights : null } = change;
    const rights = wanted ? normalizeRights(wanted) : undefined;
    const sameStanding = role === before.role && isDeepStrictEqual(rights, before.rights);
    if (actor?.id === id && sameStanding && fullName === before.fullName) {
      requireRight(actor, 'changeOwnPassword');
    } else if (actor) {
      requireRight(actor, 'changeAccount');
      await requireAtLeast(core, actor, [before, { role, rights }]);
    }

    const credentials = password === undefined ? undefined : await passwords.derive(before.name, password);
    await revocations.transaction(async ({ sql }, revoke) => {
      const changed = await sql`
        update users set role = ${role}, rights = ${json(rights)}, full_name = ${acceptRemark('A full name', fullName)},
          revoked_at = case when ${sameStanding && !credentials} then revoked_at else clock_timestamp() end
        where id = ${id} returning 1`;
      // A session keeps the rights with which it signed in, so a change of rights has to end it.
      if (!sameStanding) revoke({ userIds: [id] }, ended('Your rights have changed; sign in again'));
      else if (credentials) {
        revoke(
          { userIds: [id], exceptSessionId: keepSessionId },
          ended('Your password has been changed; sign in again'),
        );
      }
      if (!credentials || changed.length === 0) return;
      await sql`delete from credentials where user_id = ${id}`;
      await sql`
        insert into credentials (user_id, form, verifier)
        select ${id}, * from json_to_recordset(${json(credentials)}) as given (form text, verifier text)`;
    });
    return get({ id });
  });

  core.serve(accounts.remove, async ({ id, actor: asker }) => {
    const actor = await withCurrentRights(sql, asker);
    if (actor) requireRight(actor, 'deleteAccount');
    const [user] = await resolveUsers(sql, [{ id }]);
    if (actor && user) await requireAtLeast(core, actor, [await get({ id })]);
    if (user && !hasAccount(user)) throw new Refusal('not-found', 'There is no such account');
    if (!user) return;
    await revocations.transaction(async ({ sql }, revoke) => {
      await removeUsers(sql, [id]);
      revoke({ userIds: [id] }, ended('Your account has been removed'));
    });
  });
}
