// The blocking command (XEP-0191). The core enforces a block on a user for every protocol. This file adds XMPP's own
// errors, and blocks on addresses that only XMPP has.

import type { ContactChange } from '@partyline/edge-kit';
import type { Contact, ContactAddress } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { notServed, StanzaError } from '../../errors.ts';
import { parsedAddress } from '../../jid.ts';
import type { XmppServer } from '../../server.ts';
import { pushTo } from '../../stanzas.ts';
import type { Incoming, IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { isBlockedBy } from '../relay.ts';
import { contactAddress, isBlocked, jidOf } from './addresses.ts';

const xmlns = 'urn:xmpp:blocking';

/** The clients that have asked for the block list, each with the changes that are about to be pushed to it. */
const following = new WeakMap<XmppClient, ContactChange[]>();

function itemsFor(xmpp: Xmpp, contacts: Contact[]): Element[] {
  return contacts.flatMap(({ address }) => jidOf(xmpp, address) ?? []).map((jid) => xml('item', { jid }));
}

function addressesIn({ client: { xmpp }, payload }: IqRequest): ContactAddress[] {
  return payload.elements.map(({ name, attrs }) => {
    if (name !== 'item' || attrs.jid === undefined) throw new StanzaError('bad-request', 'Each item needs a jid');
    const jid = parsedAddress(attrs.jid);
    return jid.full === xmpp.domain ? { everyone: true } : contactAddress(xmpp, jid);
  });
}

const kindOf = ({ contact, wholesale }: ContactChange): string =>
  contact.blocked ? 'block' : wholesale ? 'all' : 'unblock';

/** Sends one push for each run of changes of one kind. As a rule, one run comes from one command. */
function pushChanges(client: XmppClient, changes: ContactChange[]): void {
  for (let first = changes[0]; first; first = changes[0]) {
    const kind = kindOf(first);
    const end = changes.findIndex((change) => kindOf(change) !== kind);
    const contacts = changes.splice(0, end < 0 ? changes.length : end).map(({ contact }) => contact);
    const items = itemsFor(client.xmpp, contacts);
    if (kind === 'all') client.send(pushTo(client.jid, xml('unblock', { xmlns })));
    else if (items.length > 0) client.send(pushTo(client.jid, xml(kind, { xmlns }, ...items)));
  }
}

/**
 * Refuses an IQ to the bare JID of a user who blocks the sender. The server answers such IQs itself, so no later step
 * would notice the block.
 */
async function screenRequest({ client, to }: Incoming): Promise<void> {
  const user = await client.xmpp.edge.findUser({ name: to.local ?? '' });
  if (user && (await isBlockedBy(client, user))) {
    throw notServed();
  }
}

function screen(incoming: Incoming): void | Promise<void> {
  const { client, stanza, to, target } = incoming;
  const leavesRoom = target === 'occupant' && stanza.attrs.type === 'unavailable';
  if (isBlocked(client, to.full) && !leavesRoom) {
    const detail = xml('blocked', { xmlns: `${xmlns}:errors` });
    throw new StanzaError('not-acceptable', `You have blocked ${to.bare}`, { type: 'cancel', detail });
  }
  if (stanza.name === 'iq' && target === 'account') return screenRequest(incoming);
}

export function blocking(xmpp: XmppServer): void {
  const { tables } = xmpp;
  tables.announce(['server'], xmlns);
  tables.screen = screen;

  tables.onIq(['own-account', 'server'], 'get', xmlns, 'blocklist', ({ client }) => {
    if (!following.has(client)) following.set(client, []);
    const blocked = client.contacts.all.filter((contact) => contact.blocked);
    return xml('blocklist', { xmlns }, ...itemsFor(xmpp, blocked));
  });

  tables.onIq(['own-account', 'server'], 'set', xmlns, 'block', async (request) => {
    const addresses = addressesIn(request);
    if (addresses.length === 0) throw new StanzaError('bad-request', 'Name at least one address to block');
    await request.client.contacts.block(addresses);
    return undefined;
  });

  tables.onIq(['own-account', 'server'], 'set', xmlns, 'unblock', async (request) => {
    const { contacts } = request.client;
    const addresses = addressesIn(request);
    await (addresses.length === 0 ? contacts.unblockAll() : contacts.block(addresses, false));
    return undefined;
  });

  tables.events.on('roster', (client, change) => {
    const changes = following.get(client);
    if (!changes || change.contact.blocked === change.previous.blocked) return;
    if (changes.push(change) === 1) queueMicrotask(() => client.session.guard(() => pushChanges(client, changes)));
  });
}
