// IQs between clients: RFC 6121, section 8.5.3.

import { StanzaError } from '../errors.ts';
import { errorFor } from '../stanzas.ts';
import type { Incoming } from '../tables.ts';
import type { Xmpp } from '../xmpp.ts';
import { isBlocked } from './contacts/addresses.ts';
import { maySee } from './presence/probes.ts';
import { locate, onRelayed, relay } from './relay.ts';

/** The same for every cause, so that it gives nobody's presence away. */
const nobodyThere = (): StanzaError => new StanzaError('service-unavailable', 'Nobody answers at that address');

async function pass({ session, stanza, to }: Incoming): Promise<void> {
  const { addressed } = await locate(session, to);
  if (addressed?.protocol !== 'xmpp') throw nobodyThere();
  const isRequest = stanza.attrs.type === 'get' || stanza.attrs.type === 'set';
  if (isRequest && session.xmpp.edge.settings.privateIqs && !maySee(session, addressed)) throw nobodyThere();
  relay(session, addressed.user.id, { stanza }, addressed.id);
}

export function iqs(xmpp: Xmpp): void {
  xmpp.tables.onStanza(['resource'], 'iq', pass);

  onRelayed(xmpp, 'iq', (session, { stanza }, sender) => {
    if (!isBlocked(session, stanza.attrs.from)) return session.send(stanza);
    const error = errorFor(stanza, nobodyThere(), xmpp.domain);
    if (error) relay(session, sender.from.id, { stanza: error }, sender.fromSessionId);
  });
}
