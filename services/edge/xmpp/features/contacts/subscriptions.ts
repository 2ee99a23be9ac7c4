// RFC 6121, section 3. The roster service keeps the states, and says which steps the other side is told of.

import { awaitsOwner, type Contact, type SubscriptionNotice, type SubscriptionStep } from '@partyline/model';
import { packStanza, unpackStanza } from '../../packed.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { locate } from '../relay.ts';
import { isBlocked, jidOf } from './addresses.ts';
import { interested } from './roster.ts';

export async function takeStep({ session, stanza, to }: Incoming, step: SubscriptionStep): Promise<void> {
  // Section 8.5.3.2.2: only a request outlives the resource that it was sent to.
  if (to.resource !== undefined && step !== 'subscribe' && !(await locate(session, to)).addressed) return;
  await session.contacts.subscription(to.local ?? '', step, { xmpp: JSON.stringify(packStanza(stanza)) });
}

function tell(session: XmppSession, contact: Contact, { step, native }: SubscriptionNotice): void {
  const stanza = native?.xmpp === undefined ? xml('presence') : unpackStanza(JSON.parse(native.xmpp));
  Object.assign(stanza.attrs, { type: step, from: jidOf(session.xmpp, contact.address), to: session.jid.bare });
  if (!isBlocked(session, stanza.attrs.from)) session.send(stanza);
}

export function subscriptions({ tables }: Xmpp): void {
  tables.offer('authenticated', () => xml('sub', { xmlns: 'urn:xmpp:features:pre-approval' }));

  // A step is shown before the roster push that it causes.
  tables.events.prependListener('roster', (session, { contact, notice }) => {
    if (!notice) return;
    if (session.available || (notice.step !== 'subscribe' && interested.has(session))) tell(session, contact, notice);
  });

  tables.events.on('available', (session) => {
    for (const contact of session.contacts.all.filter(awaitsOwner)) {
      tell(session, contact, { step: 'subscribe', native: contact.request });
    }
  });
}
