import { defineEdge, textEncoding } from '@partyline/edge-kit';
import { StartupError } from '@partyline/runtime';
import { Codec, type Message } from './codec.ts';
import { Server } from './server.ts';
import { settings } from './settings.ts';

export const minichatEdge = defineEdge({
  name: 'minichat',
  settings,
  async start(edge) {
    if (edge.settings.maxDelayMs < edge.settings.minDelayMs) {
      throw new StartupError('minichat.maxDelayMs must be at least minichat.minDelayMs.');
    }
    const codec = new Codec(textEncoding(edge.settings.encoding));
    const decode = (datagram: Buffer): Message => codec.decode(datagram);
    const inspect = { received: decode, sent: decode, showsUnreadable: true };
    const server = new Server(edge, codec);
    const hint = 'partyline chat --protocol minichat';
    await edge.listenUdp('port', { hint, inspect, hasSessions: true }, (datagram, source, udp) =>
      server.receive(datagram, source, udp),
    );
    edge.runtime.onStop(() => server.stop());
  },
});
