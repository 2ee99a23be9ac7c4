import { defineCoreService, reapDepartedUsers } from '@partyline/core-kit';
import { setting } from '@partyline/runtime';
import { serveCommands } from './commands.ts';
import { UNSUBSCRIBED } from './contact-entry.ts';
import { serveQueries } from './queries.ts';
import { RosterStore } from './store.ts';

export const rosterService = defineCoreService({
  name: 'roster',
  settings: {
    contacts: setting.integer(5000, 'Contacts per user. As many addresses again can be blocked'),
    bytesPerUser: setting.integer(4 * 1024 * 1024, "Room for one account's contacts and blocks. A guest has an eighth"),
    requests: setting.integer(500, "Requests to see a user's presence that may await an answer."),
    requestsFromGuests: setting.integer(250, 'With this many awaiting an answer, guests can make no more'),
  },
  async start(core, limits) {
    serveCommands(core, limits);
    serveQueries(core);
    reapDepartedUsers(core, 'dropping rosters', (userIds) =>
      core.db.transaction(async (transaction) => {
        const store = await RosterStore.open(transaction, core.bus);
        const orphaned = await store.drop(userIds);
        await store.changeAll(orphaned.map((entry) => ({ ...entry, changes: UNSUBSCRIBED })));
      }),
    );
  },
});
