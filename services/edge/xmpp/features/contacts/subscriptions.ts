// Presence subscriptions (RFC 6121, section 3). The roster service keeps their states, and says which steps the other
// side is told of.

import { awaitsOwner, type Contact, type SubscriptionNotice, type SubscriptionStep } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { packStanza, unpackStanza } from '../../packed.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { xml } from '../../xml/element.ts';
import { findSessions } from '../relay.ts';
import { isBlocked, jidOf } from './addresses.ts';
import { interested } from './roster.ts';

export async function handleSubscription({ client, stanza, to }: Incoming, step: SubscriptionStep): Promise<void> {
  // A step for a resource that is gone is dropped, unless it is a request: section 8.5.3.2.2.
  if (to.resource !== undefined && step !== 'subscribe' && !(await findSessions(client, to)).addressed) return;
  await client.contacts.subscription(to.local ?? '', step, { xmpp: JSON.stringify(packStanza(stanza)) });
}

function tell(client: XmppClient, contact: Contact, { step, native }: SubscriptionNotice): void {
  const stanza = native?.xmpp === undefined ? xml('presence') : unpackStanza(JSON.parse(native.xmpp));
  Object.assign(stanza.attrs, { type: step, from: jidOf(client.xmpp, contact.address), to: client.jid.bare });
  if (!isBlocked(client, stanza.attrs.from)) client.send(stanza);
}

export function subscriptions({ tables }: XmppServer): void {
  tables.offer('authenticated', () => xml('sub', { xmlns: 'urn:xmpp:features:pre-approval' }));

  // This listener goes first, because a client must see a step before the roster push that it causes.
  tables.events.prependListener('roster', (client, { contact, notice }) => {
    if (!notice) return;
    if (client.available || (notice.step !== 'subscribe' && interested.has(client))) tell(client, contact, notice);
  });

  tables.events.on('available', (client) => {
    for (const contact of client.contacts.all.filter(awaitsOwner)) {
      tell(client, contact, { step: 'subscribe', native: contact.request });
    }
  });
}
