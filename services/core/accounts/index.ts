import { defineCoreService, followDomain, formerDomains } from '@partyline/core-kit';
import { accounts } from '@partyline/model';
import { setting } from '@partyline/runtime';
import { serveAccounts } from './accounts.ts';
import { serveBans } from './bans.ts';
import { serveGuests } from './guests.ts';
import { serveKicks } from './kicks.ts';
import { serveLogin } from './login.ts';
import { Passwords } from './passwords/passwords.ts';
import { Revocations } from './revocations.ts';
import { serveRights } from './rights.ts';
import { serveSearch } from './search.ts';
import { serveUsers } from './users.ts';

export const accountsService = defineCoreService({
  name: 'accounts',
  settings: {
    passwordIterations: setting.integer(10_000, 'PBKDF2 rounds for passwords set from now on', { min: 4096 }),
  },
  async start(core, settings) {
    const passwords = new Passwords(core, settings.passwordIterations);
    const revocations = new Revocations(core);
    await passwords.warnIfSecretChanged();
    await followDomain(core, 'accounts', async (former) => {
      core.runtime.log.warn(
        `The domain was ${former}, and is now ${core.settings.domain}. Stored messages, contacts and bookmarks follow. Links to files that were sent earlier do not, and SIP refuses an account until it has logged in once with its password on Hotline, NMDC or XMPP with PLAIN, or has been given a new one.`,
      );
    });
    core.serve(accounts.formerDomains, () => formerDomains(core, 'accounts'));
    serveAccounts(core, passwords, revocations);
    serveLogin(core, passwords);
    serveUsers(core);
    serveSearch(core);
    serveBans(core, revocations);
    serveRights(core, revocations);
    serveKicks(core);
    await serveGuests(core);
  },
});
