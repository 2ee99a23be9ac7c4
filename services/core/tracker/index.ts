import { defineCoreService } from '@partyline/core-kit';
import { serveDirectory } from './directory.ts';
import { settings } from './settings.ts';

export const trackerService = defineCoreService({
  name: 'tracker',
  settings,
  async start(core, values) {
    serveDirectory(core, values);
  },
});
