import { defineCoreService, reapDepartedUsers } from '@partyline/core-kit';
import { serveCommands } from './commands.ts';
import { serveMailbox } from './mailbox.ts';
import { serveQueries } from './queries.ts';

export const inboxService = defineCoreService({
  name: 'inbox',
  settings: {},
  async start(core) {
    serveCommands(core);
    serveQueries(core);
    serveMailbox(core);
    reapDepartedUsers(
      core,
      'dropping inboxes',
      (userIds) => core.db.sql`
        with entries as (delete from inbox_entries where user_id = any(${userIds})),
             waiting as (delete from inbox_waiting where user_id = any(${userIds}))
        delete from inboxes where user_id = any(${userIds})`,
    );
  },
});
