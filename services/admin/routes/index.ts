import type { Runtime } from '@partyline/runtime';
import { accountRoutes } from './accounts.ts';
import { banRoutes } from './bans.ts';
import { fileRoutes } from './files.ts';
import { boardRoutes, newsRoutes, welcomeRoutes } from './news.ts';
import { roomRoutes } from './rooms.ts';
import { serverRoutes } from './servers.ts';
import { sessionRoutes } from './sessions.ts';
import type { Api } from './shapes.ts';

// biome-ignore format: one group a line
export const routeGroups: ((api: Api, runtime: Runtime) => void)[] = [
  accountRoutes,
  sessionRoutes,
  roomRoutes,
  banRoutes,
  boardRoutes,
  newsRoutes,
  welcomeRoutes,
  serverRoutes,
  fileRoutes,
];
