import { defineEdge, keepListed, noSecrets } from '@partyline/edge-kit';
import { replies } from './codec/server.ts';
import { serveLibrary } from './library/index.ts';
import { NETWORK, Server } from './server.ts';
import { Ed2kSession } from './session.ts';
import { settings } from './settings.ts';
import { serveUdp } from './udp.ts';

const STATUS_MS = 60_000;

export const ed2kEdge = defineEdge({
  name: 'ed2k',
  settings,
  async start(edge) {
    const { runtime } = edge;
    const server = new Server(edge);

    server.ports.tcp = await edge.listen(
      'port',
      { hint: 'aMule, eMule', inspect: noSecrets },
      (connection) => new Ed2kSession(server, connection),
    );
    const reasks = await serveLibrary(server);
    server.ports.udp = (await serveUdp(server, reasks)).port;

    runtime.every(STATUS_MS, 'sending the status', async () => {
      if (server.online.size === 0) return;
      const { sharers, offers } = await server.totals();
      const status = replies.status(sharers, offers);
      for (const connection of server.online) connection.send(status);
    });
    keepListed(runtime, async () => {
      const { sharers } = await server.totals();
      return { ...server.description, network: NETWORK, port: server.ports.tcp, userCount: sharers };
    });
  },
});
