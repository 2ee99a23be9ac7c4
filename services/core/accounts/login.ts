import { type Core, type Findable, gathered, lookUp } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import {
  accounts,
  HOTLINE_BCRYPT,
  isGuest,
  lookupFor,
  type ProvenUser,
  Refusal,
  SERVER_USER,
  type User,
} from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { type BanCandidate, bansOn } from './bans.ts';
import { verifyImported } from './imported-passwords.ts';
import type { Passwords, Verifiers } from './passwords/passwords.ts';
import { loadUsers } from './rights.ts';

const MINUTE_MS = 60_000;

interface Login {
  /** Identifies the name, however it was spelled. Failed logins are counted under it. */
  subject: string;
  user?: ProvenUser;
  verifiers: Verifiers;
}

async function findLogins(sql: Sql, names: string[]): Promise<Login[]> {
  const refs = names.map((name) => ({ name: name.slice(0, 512) }));
  const rows = await lookUp(
    refs,
    ({ key, tag }) => sql<User & Findable & { verifiers: Verifiers | null; revoked_at: number | null }>`
      select id, name, role, rights, key, tag, revoked_at,
             (select json_object_agg(form, verifier) from credentials where user_id = users.id) as verifiers
      from users where (key = any(${key}) or tag = any(${tag})) and kind = 'account'`,
  );
  return refs.map(({ name }, index): Login => {
    const row = rows[index];
    if (!row) return { subject: Object.values(lookupFor(name)).join().slice(0, 512), verifiers: {} };
    return {
      subject: row.key,
      user: {
        id: row.id,
        name: row.name,
        kind: 'account',
        role: row.role,
        rights: row.rights ?? undefined,
        standing: row.revoked_at ?? 0,
      },
      verifiers: row.verifiers ?? {},
    };
  });
}

/** Returns when each user's password or rights last changed: zero for never, and undefined for a user who is gone. */
async function revocationTimes(sql: Sql, userIds: string[]): Promise<(number | undefined)[]> {
  const rows = await sql<{
    id: string;
    revoked_at: number | null;
  }>`select id, revoked_at from users where id = any(${userIds})`;
  const times = new Map(rows.map((row) => [row.id, row.revoked_at ?? 0]));
  return userIds.map((id) => times.get(id));
}

export function serveLogin(core: Core, passwords: Passwords): void {
  const { sql } = core.db;
  const { rateLimits, limits } = core.settings;

  const find = gathered((names: string[]) => findLogins(sql, names));
  const load = gathered((userIds: string[]) => loadUsers(sql, userIds));
  const revokedAt = gathered((userIds: string[]) => revocationTimes(sql, userIds));
  const banOn = gathered((candidates: BanCandidate[]) => bansOn(sql, candidates));

  const checkNotBanned = async ({ name }: User, address: string | null): Promise<void> => {
    const refusal = await banOn({ name, address });
    if (refusal) throw refusal;
  };

  const checkAttemptsLeft = async ({ subject }: Login, address: string): Promise<void> => {
    if (!rateLimits) return;
    const spent = await sql`
      select 1 from login_failures
      where address = ${addressGroup(address)} and since > now() - interval '1 minute'
      having sum(count) filter (where key = ${subject}) >= ${limits.failedLoginsPerMinute}
          or sum(count) >= ${Math.max(limits.failedLoginsPerAddress, limits.failedLoginsPerMinute)}`;
    if (spent.length > 0) throw new Refusal('rate-limited', 'Too many failed logins; wait a minute');
  };

  const countFailure = ({ subject }: Login, address: string): Promise<unknown> => sql`
    insert into login_failures as failures (key, address, count) values (${subject}, ${addressGroup(address)}, 1)
    on conflict (key, address) do update set
      count = case when failures.since > now() - interval '1 minute' then failures.count + 1 else 1 end,
      since = case when failures.since > now() - interval '1 minute' then failures.since else now() end`;

  core.serve(accounts.scramSalt, async ({ name, hash }) => {
    const { subject, verifiers } = await find(name);
    return passwords.scramSalt(subject, verifiers, hash);
  });

  core.serve(accounts.authenticate, async ({ name, address, proof }) => {
    const login = await find(name);
    await checkAttemptsLeft(login, address);
    const accepted = (await passwords.verify(login.verifiers, proof)) ?? (await verifyImported(login.verifiers, proof));
    // The limit is checked a second time, because guesses that were sent side by side all passed the first check.
    await checkAttemptsLeft(login, address);
    if (!accepted || !login.user) {
      await countFailure(login, address);
      throw new Refusal('bad-credentials', 'Wrong name or password');
    }
    await checkNotBanned(login.user, address);
    if (proof.scheme === 'password') await passwords.fillIn(login.user, login.verifiers, proof.password);
    if (proof.scheme === 'password' && HOTLINE_BCRYPT in login.verifiers) {
      await sql`delete from credentials where user_id = ${login.user.id} and form = ${HOTLINE_BCRYPT}`;
    }
    return { user: login.user, serverProof: accepted.serverProof };
  });

  core.serve(accounts.admit, async ({ userId, address, standing }) => {
    const user = await load(userId);
    if (!user) throw new Refusal('bad-credentials', 'That account no longer exists');
    if (standing !== undefined && standing !== (await revokedAt(userId))) {
      throw new Refusal('bad-credentials', 'Your password or rights have changed; sign in again');
    }
    await checkNotBanned(user, address);
    return user;
  });

  core.serve(accounts.checkStanding, async ({ user, address = null, since }) => {
    if (user.id === SERVER_USER.id) return;
    await checkNotBanned(user, address);
    // A guest ceases to exist when their connection ends, but a transfer that they began may go on.
    if (isGuest(user)) return;
    const changedAt = await revokedAt(user.id);
    const [removed] = changedAt === undefined ? await sql`select from departures where user_id = ${user.id}` : [];
    if (removed || (changedAt ?? 0) > since) {
      throw new Refusal('forbidden', 'That was allowed before a change to the account; ask again');
    }
  });

  core.every(
    MINUTE_MS,
    'pruning failed logins',
    () => sql`delete from login_failures where since < now() - interval '1 minute'`,
  );
}
