// IQs between clients: RFC 6121, section 8.5.3.

import { StanzaError } from '../errors.ts';
import type { XmppServer } from '../server.ts';
import { errorFor } from '../stanzas.ts';
import type { Incoming } from '../tables.ts';
import { isBlocked } from './contacts/addresses.ts';
import { maySee } from './presence/probes.ts';
import { findSessions, onRelayed, relay } from './relay.ts';

/**
 * Returns the error for an IQ that is not delivered. It is the same for every cause, so it reveals nobody's presence.
 */
const nobodyThere = (): StanzaError => new StanzaError('service-unavailable', 'Nobody answers at that address');

async function pass({ client, stanza, to }: Incoming): Promise<void> {
  const { addressed } = await findSessions(client, to);
  if (addressed?.protocol !== 'xmpp') throw nobodyThere();
  const isRequest = stanza.attrs.type === 'get' || stanza.attrs.type === 'set';
  if (isRequest && client.xmpp.edge.settings.privateIqs && !maySee(client, addressed)) throw nobodyThere();
  relay(client, addressed.user.id, { stanza }, addressed.id);
}

export function iqs(xmpp: XmppServer): void {
  xmpp.tables.onStanza(['resource'], 'iq', pass);

  onRelayed(xmpp, 'iq', (client, { stanza }, sender) => {
    if (!isBlocked(client, stanza.attrs.from)) return client.send(stanza);
    const error = errorFor(stanza, nobodyThere(), xmpp.domain);
    if (error) relay(client, sender.from.id, { stanza: error }, sender.fromSessionId);
  });
}
