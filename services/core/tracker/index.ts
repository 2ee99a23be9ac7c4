import { defineCoreService } from '@partyline/core-kit';
import { serveDirectory } from './directory.ts';
import { serveServerAccounts } from './server-accounts.ts';
import { settings } from './settings.ts';
import { serveShares } from './shares/index.ts';

export const trackerService = defineCoreService({
  name: 'tracker',
  settings,
  async start(core, values) {
    serveDirectory(core, values);
    serveServerAccounts(core);
    await serveShares(core);
  },
});
