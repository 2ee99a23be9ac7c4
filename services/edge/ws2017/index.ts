import { defineEdge, noSecrets, textEncoding } from '@partyline/edge-kit';
import { Codec } from './codec.ts';
import { Names } from './names.ts';
import { type Ws2017, Ws2017Session } from './session.ts';
import { settings } from './settings.ts';

export const ws2017Edge = defineEdge({
  name: 'ws2017',
  settings,
  async start(edge) {
    const { encoding, pingSeconds, tls } = edge.settings;
    const codec = new Codec(textEncoding(encoding));
    const ws2017: Ws2017 = { edge, codec, names: new Names(edge, codec), sessions: new Set() };
    // Time is counted in rounds and not read from a clock, so that a timer's jitter cannot add a ping before the
    // timeout.
    let round = 0;
    edge.runtime.every(pingSeconds * 1000, 'pinging', async () => {
      round++;
      for (const session of ws2017.sessions) session.ping(round * pingSeconds * 1000);
    });
    const hint = 'partyline chat --protocol ws2017';
    await edge.listen('port', { tls, hint, inspect: noSecrets }, (connection) => new Ws2017Session(ws2017, connection));
  },
});
