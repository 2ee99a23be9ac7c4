import { chat4200 } from './chat4200.ts';
import type { TestProtocol } from './client.ts';
import { cs2620 } from './cs2620.ts';
import { gonzo } from './gonzo.ts';
import { haw } from './haw.ts';
import { hotline } from './hotline.ts';
import { linechat } from './linechat.ts';
import { minichat } from './minichat.ts';
import { nmdc } from './nmdc.ts';
import { oscar } from './oscar.ts';
import { pdu } from './pdu.ts';
import { sip } from './sip.ts';
import { ws2017 } from './ws2017.ts';
import { xmpp } from './xmpp.ts';

// biome-ignore format: one protocol a line
export const protocols: TestProtocol[] = [
  hotline,
  linechat,
  cs2620,
  gonzo,
  minichat,
  haw,
  chat4200,
  pdu,
  ws2017,
  nmdc,
  oscar,
  sip,
  xmpp,
];
