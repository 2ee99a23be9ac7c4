import type { Codec } from '../codec.ts';
import { binaryCodecs } from './binary.ts';
import { ed2kCodecs } from './ed2k.ts';
import { hotlineCodecs } from './hotline.ts';
import { lineCodecs } from './lines.ts';
import { nmdcCodecs } from './nmdc.ts';
import { oscarCodecs } from './oscar.ts';
import { sipCodecs } from './sip.ts';
import { xmppCodecs } from './xmpp.ts';

// biome-ignore format: one group a line
export const codecs: Codec[] = [
  ...binaryCodecs,
  ...ed2kCodecs,
  ...hotlineCodecs,
  ...lineCodecs,
  ...nmdcCodecs,
  ...oscarCodecs,
  ...sipCodecs,
  ...xmppCodecs,
];
