import { randomUUID } from 'node:crypto';
import { type Core, reapEndedLeases } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { accounts, checkName, nameKey, nameTag, numberedName, Refusal, type User } from '@partyline/model';
import { checkNotBanned } from './bans.ts';
import { loadUsers } from './rights.ts';
import { removeUsers } from './users.ts';

const CANDIDATES_PER_QUERY = 50;

/** Returns `name`, or its first free numbered form. A name that `userId` holds already counts as free. */
async function freeName(sql: Sql, userId: string, name: string, numberIfTaken: boolean): Promise<string> {
  for (let first = 1; ; first += CANDIDATES_PER_QUERY) {
    const length = numberIfTaken ? CANDIDATES_PER_QUERY : 1;
    const candidates = Array.from({ length }, (_, index) => numberedName(name, first + index));
    const taken = await sql<{ tag: string }>`
      select tag from users where tag = any(${candidates.map(nameTag)}) and id <> ${userId}`;
    const free = candidates.find((candidate) => !taken.some(({ tag }) => tag === nameTag(candidate)));
    if (free !== undefined) return free;
    if (!numberIfTaken) throw new Refusal('conflict', `The name ${name} is taken`);
  }
}

export async function serveGuests(core: Core): Promise<void> {
  core.serveLane(accounts.guests, {
    begin: ({ sql }) => sql,
    handlers: {
      async claim(sql, { leaseId, name, address, reachable, numberIfTaken }): Promise<User> {
        if (!core.settings.guests) throw new Refusal('forbidden', 'This server admits only people with an account');
        checkName(name);
        await checkNotBanned(sql, name, address);
        const id = randomUUID();
        // The name is nearly always free, so it is tried without a look first. The loop is for losing a race to another
        // guest.
        for (let free = name; ; free = await freeName(sql, id, name, numberIfTaken)) {
          checkName(free);
          const [user] = await sql<User>`
            insert into users (id, name, key, tag, kind, role, reachable, lease_id)
            values (${id}, ${free}, ${nameKey(free)}, ${nameTag(free)}, 'guest', 'guest', ${reachable}, ${leaseId})
            on conflict do nothing returning id, name, kind, role`;
          if (user) return user;
        }
      },

      async rename(sql, { userId, name, numberIfTaken }): Promise<User> {
        checkName(name);
        await checkNotBanned(sql, name, null);
        const free = await freeName(sql, userId, name, numberIfTaken);
        checkName(free);
        const renamed = await sql`
          update users set name = ${free}, key = ${nameKey(free)}, tag = ${nameTag(free)}
          where id = ${userId} and kind = 'guest' returning 1`;
        const [user] = renamed.length > 0 ? await loadUsers(sql, [userId]) : [];
        if (!user) throw new Refusal('forbidden', 'An account keeps its name');
        return user;
      },

      release: (sql, { userId }) => removeUsers(sql, [userId]),
    },
  });

  const { sql } = core.db;
  await reapEndedLeases(core, 'freeing guest names', {
    async leasesInUse() {
      const rows = await sql<{ id: string }>`select distinct lease_id as id from users where lease_id is not null`;
      return rows.map(({ id }) => id);
    },
    async release(leaseIds) {
      const guests = await sql<{ id: string }>`select id from users where lease_id = any(${leaseIds})`;
      await removeUsers(
        sql,
        guests.map(({ id }) => id),
      );
    },
  });
}
