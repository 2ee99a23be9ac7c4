import { type Connection, defineEdge, keepListed, noSecrets, sessionsOn } from '@partyline/edge-kit';
import { encodeText } from './codec.ts';
import { keepRegistered } from './name-server/register.ts';
import { NETWORK, startNameServer } from './name-server/serve.ts';
import { PduSession, systemMessages } from './session.ts';
import { parseNameServer, settings } from './settings.ts';

export const pduEdge = defineEdge({
  name: 'pdu',
  settings,
  async start(edge) {
    const { runtime } = edge;
    const { tls, publicPort, nameServer, registerWith, aliveSeconds } = edge.settings;
    const joined = new Set<Connection>();
    edge.bus.subscribe(systemMessages, (text) => {
      const frame = encodeText('', text, Date.now());
      for (const connection of joined) connection.send(frame);
    });
    const hint = 'partyline chat --protocol pdu';
    const chatPort = await edge.listen(
      'port',
      { tls, hint, inspect: noSecrets },
      (connection) => new PduSession(edge, joined, connection),
    );

    const chat = { name: runtime.settings.serverName, port: publicPort ?? chatPort };
    const countClients = async (): Promise<number> => (await sessionsOn(runtime, edge.protocol)).length;
    if (nameServer) await startNameServer(edge);
    keepListed(runtime, async () => ({ ...chat, network: NETWORK, description: '', userCount: await countClients() }));
    for (const outside of registerWith.flatMap((text) => parseNameServer(text) ?? [])) {
      keepRegistered(runtime, { ...chat, nameServer: outside, everyMs: aliveSeconds * 1000, countClients });
    }
  },
});
