// Finds a node and decides who may read it (XEP-0060, section 4.5). A node is a shelf of the storage service.

import {
  isSubscribedTo,
  type Shelf,
  type ShelfAccess,
  type ShelfItem,
  type ShelfRef,
  storage,
  type User,
} from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { type StanzaCondition, StanzaError } from '../../errors.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, Markup, xml } from '../../xml/element.ts';

export const PUBSUB = 'http://jabber.org/protocol/pubsub';
export const SPACE = 'xmpp-pep';
export const EVERY_ACCESS: ShelfAccess[] = ['owner', 'subscribers', 'anyone'];

export function pubsubError(condition: StanzaCondition, detail: string, text: string, feature?: string): StanzaError {
  return new StanzaError(condition, text, { detail: xml(detail, { xmlns: `${PUBSUB}#errors`, feature }) });
}

export function nodeOf(owner: User, { attrs: { node } }: Element): ShelfRef {
  if (!node) throw pubsubError('bad-request', 'nodeid-required', 'That needs a node');
  return { userId: owner.id, space: SPACE, name: node };
}

export async function existingNode({ xmpp }: XmppClient, ref: ShelfRef): Promise<Shelf> {
  const shelf = await xmpp.edge.bus.request(storage.shelf, ref);
  if (!shelf) throw new StanzaError('item-not-found', 'There is no such node');
  return shelf;
}

/** Whose nodes a request is about, and which of them the sender may read. */
export interface ReadAccess {
  owner: User;
  open: ShelfAccess[];
}

export async function readAccessOf({ client, target, to }: Incoming): Promise<ReadAccess | undefined> {
  if (target === 'own-account') return { owner: client.session.user, open: EVERY_ACCESS };
  const owner = await client.xmpp.edge.findUser({ name: to.local ?? '' });
  if (!owner) return undefined;
  const contact = (await client.session.contacts()).get({ name: owner.name });
  const subscribed = contact && isSubscribedTo(contact) && contact.peerId === owner.id;
  return { owner, open: subscribed ? ['subscribers', 'anyone'] : ['anyone'] };
}

export async function readableNode(incoming: Incoming, naming: Element): Promise<Shelf> {
  const readAccess = await readAccessOf(incoming);
  if (!readAccess) throw new StanzaError('service-unavailable', 'There is no such user');
  const shelf = await existingNode(incoming.client, nodeOf(readAccess.owner, naming));
  if (readAccess.open.includes(shelf.access)) return shelf;
  throw shelf.access === 'owner'
    ? pubsubError('not-allowed', 'closed-node', 'That node is private')
    : pubsubError('not-authorized', 'presence-subscription-required', 'That node is for contacts');
}

/** Returns an `item` element. A stored value declares its own namespace, so it can be placed under any other. */
export function itemElement({ id, value }: Pick<ShelfItem, 'id' | 'value'>): Element {
  return xml('item', { id }, value && new Markup(value));
}
