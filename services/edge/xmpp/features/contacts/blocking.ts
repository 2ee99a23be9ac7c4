// XEP-0191. The core enforces a block on a user for every protocol; this adds XMPP's own errors and addresses.

import type { ContactChange } from '@partyline/edge-kit';
import type { Contact, ContactAddress } from '@partyline/model';
import { notServed, StanzaError } from '../../errors.ts';
import { parsedAddress } from '../../jid.ts';
import type { XmppSession } from '../../session.ts';
import { pushTo } from '../../stanzas.ts';
import type { Incoming, IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { isBlockedBy } from '../relay.ts';
import { contactAddress, isBlocked, jidOf } from './addresses.ts';

const xmlns = 'urn:xmpp:blocking';

/** The sessions that have asked for the list, with the changes that they are about to be told of. */
const following = new WeakMap<XmppSession, ContactChange[]>();

function itemsFor(xmpp: Xmpp, contacts: Contact[]): Element[] {
  return contacts.flatMap(({ address }) => jidOf(xmpp, address) ?? []).map((jid) => xml('item', { jid }));
}

function addressesIn({ session: { xmpp }, payload }: IqRequest): ContactAddress[] {
  return payload.elements.map(({ name, attrs }) => {
    if (name !== 'item' || attrs.jid === undefined) throw new StanzaError('bad-request', 'Each item needs a jid');
    const jid = parsedAddress(attrs.jid);
    return jid.full === xmpp.domain ? { everyone: true } : contactAddress(xmpp, jid);
  });
}

const kindOf = ({ contact, wholesale }: ContactChange): string =>
  contact.blocked ? 'block' : wholesale ? 'all' : 'unblock';

/** One push for each run of changes of one kind, which as a rule is one command. */
function pushChanges(session: XmppSession, changes: ContactChange[]): void {
  for (let first = changes[0]; first; first = changes[0]) {
    const kind = kindOf(first);
    const end = changes.findIndex((change) => kindOf(change) !== kind);
    const contacts = changes.splice(0, end < 0 ? changes.length : end).map(({ contact }) => contact);
    const items = itemsFor(session.xmpp, contacts);
    if (kind === 'all') session.send(pushTo(session.jid, xml('unblock', { xmlns })));
    else if (items.length > 0) session.send(pushTo(session.jid, xml(kind, { xmlns }, ...items)));
  }
}

/** The server answers for a bare JID, so nothing further on would notice that its owner blocks the asker. */
async function screenRequest({ session, to }: Incoming): Promise<void> {
  const user = await session.xmpp.edge.findUser({ name: to.local ?? '' });
  if (user && (await isBlockedBy(session, user))) {
    throw notServed();
  }
}

function screen(incoming: Incoming): void | Promise<void> {
  const { session, stanza, to, target } = incoming;
  const leavesRoom = target === 'occupant' && stanza.attrs.type === 'unavailable';
  if (isBlocked(session, to.full) && !leavesRoom) {
    const detail = xml('blocked', { xmlns: `${xmlns}:errors` });
    throw new StanzaError('not-acceptable', `You have blocked ${to.bare}`, { type: 'cancel', detail });
  }
  if (stanza.name === 'iq' && target === 'account') return screenRequest(incoming);
}

export function blocking(xmpp: Xmpp): void {
  const { tables } = xmpp;
  tables.announce(['server'], xmlns);
  tables.screen = screen;

  tables.onIq(['own-account', 'server'], 'get', xmlns, 'blocklist', ({ session }) => {
    if (!following.has(session)) following.set(session, []);
    const blocked = session.contacts.all.filter((contact) => contact.blocked);
    return xml('blocklist', { xmlns }, ...itemsFor(xmpp, blocked));
  });

  tables.onIq(['own-account', 'server'], 'set', xmlns, 'block', async (request) => {
    const addresses = addressesIn(request);
    if (addresses.length === 0) throw new StanzaError('bad-request', 'Name at least one address to block');
    await request.session.contacts.block(addresses);
    return undefined;
  });

  tables.onIq(['own-account', 'server'], 'set', xmlns, 'unblock', async (request) => {
    const { contacts } = request.session;
    const addresses = addressesIn(request);
    await (addresses.length === 0 ? contacts.unblockAll() : contacts.block(addresses, false));
    return undefined;
  });

  tables.events.on('roster', (session, change) => {
    const changes = following.get(session);
    if (!changes || change.contact.blocked === change.previous.blocked) return;
    if (changes.push(change) === 1) queueMicrotask(() => session.core.guard(() => pushChanges(session, changes)));
  });
}
