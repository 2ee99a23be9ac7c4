// How a frame that is too large begins, by the name of its port. Each string holds one byte in each character.

import { STREAM_HEADER } from '../clients/xmpp-raw.ts';

interface Oversize {
  /** What a new connection sends first. */
  greeting?: string;
  /** The start of a frame, which is too large once enough of the letter x follows it. */
  start: string;
  /** This is false where the protocol cannot announce a frame as large as the limit after login. */
  afterLogin?: false;
}

const ENDLESS = { start: 'x' };
const HOTLINE_HEADER = `\0\0\0\x69\0\0\0\x01\0\0\0\0${'\x7f\xff\xff\xff'.repeat(2)}`;

export const OVERSIZE: Record<string, Oversize> = {
  chat4200: { start: '255%@&1%@&0%@&1%@&' },
  cs2620: { start: '\x01\x08\xff\xff', afterLogin: false },
  ed2k: { start: '\xe3\xff\xff\xff\x7f' },
  'ed2k-library': { start: '\xe3\xff\xff\xff\x7f' },
  'gonzo-secret': { ...ENDLESS, afterLogin: false },
  haw: ENDLESS,
  hotline: { greeting: 'TRTPHOTL\0\x01\0\x02', start: HOTLINE_HEADER },
  linechat: ENDLESS,
  nmdc: ENDLESS,
  oscar: { start: '*\x02\0\x01\xff\xff', afterLogin: false },
  pdu: { start: '\x0a\0\0\0\xff\xff', afterLogin: false },
  sip: { start: 'OPTIONS sip:localhost SIP/2.0\r\nSubject: ' },
  ws2017: ENDLESS,
  xmpp: { greeting: STREAM_HEADER, start: '<message><body>' },
};
