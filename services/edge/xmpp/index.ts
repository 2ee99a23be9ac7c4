import { defineEdge } from '@partyline/edge-kit';
import { features } from './features/index.ts';
import { inspect } from './inspection.ts';
import { settings } from './settings.ts';
import { TcpTransport } from './transports/tcp.ts';
import { Xmpp } from './xmpp.ts';

export const xmppEdge = defineEdge({
  name: 'xmpp',
  settings,
  async start(edge) {
    const xmpp = new Xmpp(edge);
    for (const feature of features) feature(xmpp);
    const secureContext = await edge.secureContext();
    const hint = `Gajim or Dino: an account at ${xmpp.domain}`;
    await edge.listen('port', { hint, inspect }, (connection) => new TcpTransport(xmpp, connection, secureContext));
  },
});
