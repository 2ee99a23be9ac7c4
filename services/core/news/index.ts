import { defineCoreService } from '@partyline/core-kit';
import { serveArticles } from './articles.ts';
import { serveBoard } from './board.ts';
import { serveGroups } from './groups.ts';
import { serveWelcome } from './welcome.ts';

export const newsService = defineCoreService({
  name: 'news',
  settings: {},
  async start(core) {
    serveBoard(core);
    serveGroups(core);
    serveArticles(core);
    serveWelcome(core);
  },
});
