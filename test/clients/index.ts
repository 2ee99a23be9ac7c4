import type { TestProtocol } from './client.ts';
import { hotline } from './hotline.ts';
import { linechat } from './linechat.ts';
import { nmdc } from './nmdc.ts';
import { xmpp } from './xmpp.ts';

// biome-ignore format: one protocol a line
export const protocols: TestProtocol[] = [
  hotline,
  linechat,
  nmdc,
  xmpp,
];
