import { defineCoreService } from '@partyline/core-kit';
import { setting } from '@partyline/runtime';
import { serveAccounts } from './accounts.ts';
import { serveBans } from './bans.ts';
import { serveDirectory } from './directory.ts';
import { serveGuests } from './guests.ts';
import { serveKicks } from './kicks.ts';
import { serveLogin } from './login.ts';
import { Passwords } from './passwords/passwords.ts';
import { serveRights } from './rights.ts';
import { serveSearch } from './search.ts';

export const accountsService = defineCoreService({
  name: 'accounts',
  settings: {
    passwordIterations: setting.integer(10_000, 'PBKDF2 rounds for passwords set from now on', { min: 4096 }),
  },
  async start(core, settings) {
    const passwords = new Passwords(core, settings.passwordIterations);
    serveAccounts(core, passwords);
    serveLogin(core, passwords);
    serveDirectory(core);
    serveSearch(core);
    serveBans(core);
    serveRights(core);
    serveKicks(core);
    await serveGuests(core);
  },
});
