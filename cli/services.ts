// The one list of services. They start in this order and stop in the reverse.

import type { CoreService } from '@partyline/core-kit';
import type { EdgeService } from '@partyline/edge-kit';
import { Catalog } from '@partyline/runtime';
import { adminService } from '../services/admin/index.ts';
import { accountsService } from '../services/core/accounts/index.ts';
import { filesService } from '../services/core/files/index.ts';
import { inboxService } from '../services/core/inbox/index.ts';
import { newsService } from '../services/core/news/index.ts';
import { operatorsService } from '../services/core/operators/index.ts';
import { presenceService } from '../services/core/presence/index.ts';
import { roomService } from '../services/core/room/index.ts';
import { rosterService } from '../services/core/roster/index.ts';
import { storageService } from '../services/core/storage/index.ts';
import { trackerService } from '../services/core/tracker/index.ts';
import { chat4200Edge } from '../services/edge/chat4200/index.ts';
import { cs2620Edge } from '../services/edge/cs2620/index.ts';
import { ed2kEdge } from '../services/edge/ed2k/index.ts';
import { gonzoEdge } from '../services/edge/gonzo/index.ts';
import { hawEdge } from '../services/edge/haw/index.ts';
import { hotlineEdge } from '../services/edge/hotline/index.ts';
import { httpEdge } from '../services/edge/http/index.ts';
import { linechatEdge } from '../services/edge/linechat/index.ts';
import { minichatEdge } from '../services/edge/minichat/index.ts';
import { nmdcEdge } from '../services/edge/nmdc/index.ts';
import { oscarEdge } from '../services/edge/oscar/index.ts';
import { pduEdge } from '../services/edge/pdu/index.ts';
import { sipEdge } from '../services/edge/sip/index.ts';
import { ws2017Edge } from '../services/edge/ws2017/index.ts';
import { xmppEdge } from '../services/edge/xmpp/index.ts';

export type Service = CoreService | EdgeService | typeof adminService;

// biome-ignore format: one service a line
export const services: Service[] = [
  // Presence starts first, because the others ask it which leases have ended.
  presenceService,
  accountsService,
  roomService,
  inboxService,
  rosterService,
  storageService,
  trackerService,
  operatorsService,
  newsService,
  filesService,
  xmppEdge,
  sipEdge,
  hotlineEdge,
  linechatEdge,
  nmdcEdge,
  ed2kEdge,
  oscarEdge,
  httpEdge,
  ws2017Edge,
  pduEdge,
  chat4200Edge,
  hawEdge,
  minichatEdge,
  gonzoEdge,
  cs2620Edge,
  adminService,
];

export const catalog = new Catalog(Object.fromEntries(services.map(({ name, settings }) => [name, settings])));
