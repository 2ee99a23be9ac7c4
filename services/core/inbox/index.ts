import { defineCoreService, reapDepartedUsers } from '@partyline/core-kit';
import { serveCommands } from './commands.ts';
import { serveConversations } from './conversations.ts';
import { convertMessages } from './conversion.ts';
import { dropInboxes } from './departures.ts';
import { serveMailbox } from './mailbox.ts';
import { serveQueries } from './queries.ts';
import { dropOldMessages } from './retention.ts';

export const inboxService = defineCoreService({
  name: 'inbox',
  settings: {},
  async start(core) {
    serveCommands(core);
    serveQueries(core);
    serveMailbox(core);
    serveConversations(core);
    convertMessages(core);
    dropOldMessages(core);
    reapDepartedUsers(core, 'dropping inboxes', (userIds) => dropInboxes(core.db.sql, userIds));
  },
});
