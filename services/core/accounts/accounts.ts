import { type Core, pageSize, storable, toPage } from '@partyline/core-kit';
import { isUniqueViolation } from '@partyline/db';
import {
  type Account,
  type AccountRole,
  accounts,
  checkName,
  nameKey,
  nameTag,
  presence,
  Refusal,
  type UserRef,
} from '@partyline/model';
import { removeUsers, resolveUsers } from './directory.ts';
import type { Passwords } from './passwords/passwords.ts';

function toAccount(row: { id: string; name: string; role: string; createdAt: Date }): Account {
  return { id: row.id, name: row.name, role: row.role as AccountRole, createdAt: row.createdAt.getTime() };
}

export function serveAccounts(core: Core, passwords: Passwords): void {
  const { models, sql } = core.db;

  const get = async (ref: UserRef): Promise<Account> => {
    const [user] = await resolveUsers(sql, [ref]);
    const row = user && user.role !== 'guest' && (await models.user.findUnique({ where: { id: user.id } }));
    if (!row) throw new Refusal('not-found', 'There is no such account');
    return toAccount(row);
  };

  const disconnect = (userId: string, message: string): Promise<unknown> =>
    core.bus.request(presence.disconnect, { filter: { userIds: [userId] }, reason: { code: 'disconnected', message } });

  core.serve(accounts.get, get);

  core.serve(accounts.create, async ({ id, name, password, role = 'member' }) => {
    checkName(name);
    const credentials = { create: await passwords.derive(name, password) };
    try {
      return toAccount(
        await models.user.create({ data: { id, name, key: nameKey(name), tag: nameTag(name), role, credentials } }),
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
      where: { role: { not: 'guest' }, key: { gt: storable(cursor) } },
      orderBy: { key: 'asc' },
      take: size + 1,
    });
    return toPage(rows.map(toAccount), size, (account) => nameKey(account.name));
  });

  core.serve(accounts.update, async ({ id, password, role }) => {
    const before = await get({ id });
    const credentials =
      password === undefined ? undefined : { deleteMany: {}, create: await passwords.derive(before.name, password) };
    const after = toAccount(await models.user.update({ where: { id }, data: { role, credentials } }));
    // A session keeps the role with which it signed in.
    if (after.role !== before.role) await disconnect(id, 'Your rights have changed; sign in again');
    return after;
  });

  core.serve(accounts.remove, async ({ id }) => {
    const [user] = await resolveUsers(sql, [{ id }]);
    if (user?.role === 'guest') throw new Refusal('not-found', 'There is no such account');
    if (user) await removeUsers(sql, [id]);
    await disconnect(id, 'Your account has been removed');
  });
}
