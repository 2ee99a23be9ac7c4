import { defineEdge, encodeOnce, type Lobby, NumericIds, textEncoding } from '@partyline/edge-kit';
import type { Hotline } from './client.ts';
import { Codec } from './codec.ts';
import { encodeChat } from './features/chat.ts';
import { encodeChange, encodeDeparture } from './features/user-list.ts';
import { inspect } from './inspection.ts';
import { HotlineSession } from './session.ts';
import { settings } from './settings.ts';

const MAX_USER_ID = 0xffff;

export const hotlineEdge = defineEdge({
  name: 'hotline',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const hotline: Hotline = {
      edge,
      codec: new Codec(textEncoding(encoding)),
      ids: new NumericIds(MAX_USER_ID),
      encodeChat: encodeOnce(({ message }, lobby: Lobby) => encodeChat(hotline.codec, message, lobby)),
      encodeChange: encodeOnce((person) => encodeChange(hotline, person)),
      encodeDeparture: encodeOnce((person) => encodeDeparture(hotline, person)),
    };
    const hint = 'any Hotline client, as guest';
    await edge.listen('port', { tls, hint, inspect }, (connection) => new HotlineSession(hotline, connection));
  },
});
