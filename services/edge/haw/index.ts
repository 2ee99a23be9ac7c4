import { defineEdge, encodeOnce, textEncoding } from '@partyline/edge-kit';
import type { RoomEvent } from '@partyline/model';
import type { Haw } from './client.ts';
import { Codec, type Line } from './codec.ts';
import { inspect } from './inspection.ts';
import { HawSession } from './session.ts';
import { settings } from './settings.ts';

export const hawEdge = defineEdge({
  name: 'haw',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const codec = new Codec(textEncoding(encoding));
    const encodeEvent = encodeOnce((_event: RoomEvent, lines: () => Line[]) => codec.encode(lines()));
    const haw: Haw = { edge, codec, encodeEvent };
    const hint = 'partyline chat --protocol haw';
    await edge.listen('port', { tls, hint, inspect }, (connection) => new HawSession(haw, connection));
  },
});
