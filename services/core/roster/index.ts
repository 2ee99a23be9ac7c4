import { defineCoreService } from '@partyline/core-kit';
import { setting } from '@partyline/runtime';
import { serveCommands } from './commands.ts';
import { serveQueries } from './queries.ts';

export const rosterService = defineCoreService({
  name: 'roster',
  settings: {
    contacts: setting.integer(5000, 'Contacts per user. As many addresses again can be blocked'),
    requests: setting.integer(500, "Requests to see a user's presence that may await an answer"),
  },
  async start(core, limits) {
    serveCommands(core, limits);
    serveQueries(core);
  },
});
