import { defineEdge, noSecrets, type UdpPort } from '@partyline/edge-kit';
import { isEveryAddress, StartupError } from '@partyline/runtime';
import { DirectConnection } from './direct-connection.ts';
import { Discovery } from './discovery.ts';
import { inspect } from './inspection.ts';
import type { Gonzo } from './session.ts';
import { settings } from './settings.ts';

export const gonzoEdge = defineEdge({
  name: 'gonzo',
  settings,
  async start(edge) {
    const { runtime } = edge;
    const { host } = runtime.settings;
    const { broadcast, askSeconds } = edge.settings;
    if (broadcast && host !== '0.0.0.0') throw new StartupError('gonzo.broadcast needs --host 0.0.0.0.');

    let udp: UdpPort | undefined;
    const gonzo: Gonzo = {
      edge,
      neighbours: new Map(),
      secretPort: edge.settings.secretPort,
      localAddress: isEveryAddress(host) ? undefined : host.replace('localhost', '127.0.0.1'),
      // Any neighbour's address may be forged, so everything is sent with `reply`, which caps its size and rate.
      send: (datagram, address) => udp?.reply(datagram, { address, port: udp.port }),
    };
    const discovery = new Discovery(gonzo);
    gonzo.secretPort = await edge.listen(
      'secretPort',
      { name: 'gonzo-secret', inspect },
      (connection) => new DirectConnection(gonzo, connection),
    );
    const hint = 'partyline chat --protocol gonzo';
    const port = await edge.listenUdp('port', { hint, inspect: noSecrets, hasSessions: true }, (datagram, from) =>
      discovery.receive(datagram, from.address),
    );
    udp = port;
    if (broadcast) port.socket.setBroadcast(true);
    runtime.onStop(() => {
      discovery.leave(port);
      udp = undefined;
    });
    runtime.every(askSeconds * 1000, 'asking for peers', async () => discovery.poll(port))();
  },
});
