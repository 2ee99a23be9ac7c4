import { defineEdge } from '@partyline/edge-kit';
import { inspect, inspectDatagram } from './inspection.ts';
import { Server } from './server.ts';
import { settings } from './settings.ts';
import { Sip } from './sip.ts';
import { streamPeer, UdpSources } from './transports.ts';

const TICK_MS = 1000;

export const sipEdge = defineEdge({
  name: 'sip',
  settings,
  async start(edge) {
    const sip = new Sip(edge);
    const server = new Server(sip);
    const udpSources = new UdpSources(sip, server);
    await edge.listen('port', { hint: 'baresip', inspect }, (connection) => streamPeer(sip, server, connection));
    await edge.listenUdp(
      'port',
      { name: 'sip-udp', inspect: inspectDatagram, hasSessions: true },
      udpSources.receive.bind(udpSources),
    );

    const clock = setInterval(() => {
      server.expire(Date.now());
      udpSources.forgetIdle();
    }, TICK_MS);
    edge.runtime.onStop(() => {
      clearInterval(clock);
      server.stop();
    });
  },
});
