import { defineCoreService, followDomain, reapDepartedUsers } from '@partyline/core-kit';
import { serveChanges } from './changes.ts';
import { moveToDomain } from './domain.ts';
import { serveQueries } from './queries.ts';
import { settings } from './settings.ts';

export const storageService = defineCoreService({
  name: 'storage',
  settings,
  async start(core, values) {
    await followDomain(core, 'storage', (former) => moveToDomain(core, former));
    serveChanges(core, values);
    serveQueries(core);
    reapDepartedUsers(core, 'dropping shelves', (ids) => core.db.sql`delete from shelves where user_id = any(${ids})`);
  },
});
