import type { Runtime } from '@partyline/runtime';
import { accountRoutes } from './accounts.ts';
import { auditRoutes } from './audit.ts';
import { banRoutes } from './bans.ts';
import { boardRoutes } from './board.ts';
import { clusterRoutes } from './cluster.ts';
import type { Api } from './common.ts';
import { contactRoutes } from './contacts.ts';
import { eventRoutes } from './events.ts';
import { fileRoutes } from './files.ts';
import { messageRoutes } from './messages.ts';
import { newsRoutes } from './news.ts';
import { occupantRoutes } from './occupants.ts';
import { rightRoutes } from './rights.ts';
import { roomRoutes } from './rooms.ts';
import { serverRoutes } from './servers.ts';
import { sessionRoutes } from './sessions.ts';
import { tokenRoutes } from './tokens.ts';
import { welcomeRoutes } from './welcome.ts';
import { wireRoutes } from './wire.ts';

// biome-ignore format: one group a line
export const routeGroups: ((api: Api, runtime: Runtime) => void)[] = [
  accountRoutes,
  rightRoutes,
  contactRoutes,
  sessionRoutes,
  roomRoutes,
  occupantRoutes,
  messageRoutes,
  banRoutes,
  boardRoutes,
  newsRoutes,
  welcomeRoutes,
  serverRoutes,
  fileRoutes,
  clusterRoutes,
  eventRoutes,
  wireRoutes,
  tokenRoutes,
  auditRoutes,
];
