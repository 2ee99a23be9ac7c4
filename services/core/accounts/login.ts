import type { Core } from '@partyline/core-kit';
import { accounts, HOTLINE_BCRYPT, lookupFor, Refusal, type User } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { checkNotBanned } from './bans.ts';
import { verifyImported } from './imported-passwords.ts';
import type { Passwords, Verifiers } from './passwords/passwords.ts';
import { loadUser } from './rights.ts';

const MINUTE_MS = 60_000;

interface Login {
  /** The same however the name was spelled. */
  subject: string;
  user?: User;
  verifiers: Verifiers;
}

export function serveLogin(core: Core, passwords: Passwords): void {
  const { sql } = core.db;
  const { rateLimits, limits } = core.settings;

  const find = async (name: string): Promise<Login> => {
    const { key, tag }: { key?: string; tag?: string } = lookupFor(name.slice(0, 512));
    const [row] = await sql<User & { key: string; verifiers: Verifiers | null }>`
      select id, name, role, rights, key,
             (select json_object_agg(form, verifier) from credentials where user_id = users.id) as verifiers
      from users where (key = ${key} or tag = ${tag}) and role <> 'guest'`;
    if (!row) return { subject: (key ?? tag ?? '').slice(0, 512), verifiers: {} };
    return {
      subject: row.key,
      user: { id: row.id, name: row.name, role: row.role, rights: row.rights ?? undefined },
      verifiers: row.verifiers ?? {},
    };
  };

  const checkAttemptsLeft = async ({ subject }: Login, address: string): Promise<void> => {
    if (!rateLimits) return;
    const spent = await sql`
      select 1 from login_failures
      where key = ${subject} and address = ${addressGroup(address)}
        and since > now() - interval '1 minute' and count >= ${limits.failedLoginsPerMinute}`;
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
    // Again, because guesses sent side by side all passed the first check.
    await checkAttemptsLeft(login, address);
    if (!accepted || !login.user) {
      await countFailure(login, address);
      throw new Refusal('bad-credentials', 'Wrong name or password');
    }
    await checkNotBanned(sql, login.user.name, address);
    if (proof.scheme === 'password') await passwords.fillIn(login.user, login.verifiers, proof.password);
    if (proof.scheme === 'password' && HOTLINE_BCRYPT in login.verifiers) {
      await sql`delete from credentials where user_id = ${login.user.id} and form = ${HOTLINE_BCRYPT}`;
    }
    return { user: login.user, serverProof: accepted.serverProof };
  });

  core.serve(accounts.admit, async ({ userId, address }) => {
    const user = await loadUser(sql, userId);
    if (!user) throw new Refusal('bad-credentials', 'That account no longer exists');
    await checkNotBanned(sql, user.name, address);
    return user;
  });

  core.every(
    MINUTE_MS,
    'pruning failed logins',
    () => sql`delete from login_failures where since < now() - interval '1 minute'`,
  );
}
