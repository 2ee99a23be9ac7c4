import { type Connection, defineEdge } from '@partyline/edge-kit';
import { accounts } from '@partyline/model';
import { hostAndPort, isEveryAddress } from '@partyline/runtime';
import { features } from './features/index.ts';
import { inspect } from './inspection.ts';
import { XmppServer } from './server.ts';
import { settings } from './settings.ts';
import { TcpTransport } from './transports/tcp.ts';
import { webChatFiles } from './web/chat.ts';
import { Site } from './web/site.ts';

export const xmppEdge = defineEdge({
  name: 'xmpp',
  settings,
  async start(edge) {
    const xmpp = new XmppServer(edge, await edge.bus.request(accounts.formerDomains, null, { patienceMs: Infinity }));
    for (const feature of features) feature(xmpp);

    const certificate = await edge.runtime.liveCertificate();
    const accept = (connection: Connection): TcpTransport => new TcpTransport(xmpp, connection, certificate);
    await edge.listen('port', { hint: `Gajim or Dino: an account at ${xmpp.domain}`, inspect }, accept);
    await edge.listen('tlsPort', { name: 'xmpp-tls', hint: 'the same, with direct TLS', tls: true, inspect }, accept);

    const { host } = edge.runtime.settings;
    const page = hostAndPort(isEveryAddress(host) ? 'localhost' : host, edge.settings.httpPort);
    const hint = edge.settings.webChat ? `the web chat at http://${page}/` : 'a BOSH or WebSocket client';
    await edge.listenHttp('httpPort', { name: 'xmpp-web', hint }, new Site(xmpp, await webChatFiles(xmpp)));
  },
});
