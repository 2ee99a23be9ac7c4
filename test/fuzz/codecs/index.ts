import type { Codec, Inputs } from '../codec.ts';
import { binaryCodecs } from './binary.ts';
import { ed2kCodecs } from './ed2k.ts';
import { hotlineCodecs } from './hotline.ts';
import { hotlineStreams } from './hotline-streams.ts';
import { lineCodecs } from './lines.ts';
import { nmdcCodecs } from './nmdc.ts';
import { oscarCodecs } from './oscar.ts';
import { sipCodecs } from './sip.ts';
import { webInputs } from './web.ts';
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

export const liveInputs: Inputs[] = [...codecs.filter(({ port }) => port), ...hotlineStreams, ...webInputs];
