import type { Protocol } from '../protocol.ts';
import { chat4200 } from './chat4200.ts';
import { cs2620 } from './cs2620.ts';
import { gonzo } from './gonzo.ts';
import { haw } from './haw.ts';
import { linechat } from './linechat.ts';
import { minichat } from './minichat.ts';
import { pdu } from './pdu.ts';
import { ws2017 } from './ws2017.ts';

export const protocols = new Map<string, Protocol>(
  Object.entries({ linechat, ws2017, pdu, chat4200, haw, cs2620, minichat, gonzo }),
);
