import { defineCoreService } from '@partyline/core-kit';
import { serveArticles } from './articles.ts';
import { serveBoard } from './board.ts';
import { serveGroups } from './groups.ts';
import { settings } from './settings.ts';
import { serveWelcome } from './welcome.ts';

export const newsService = defineCoreService({
  name: 'news',
  settings,
  async start(core, quotas) {
    serveBoard(core, quotas);
    serveGroups(core);
    serveArticles(core, quotas);
    serveWelcome(core);
  },
});
