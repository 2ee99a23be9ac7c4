// Telling a user's own sessions and subscribers what was published: XEP-0163, section 4.3.

import {
  type Contact,
  isSubscribedTo,
  isSubscriber,
  type Shelf,
  type ShelfAccess,
  type ShelfItem,
  type Signal,
  storage,
} from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import type { XmppServer } from '../../server.ts';
import { delay } from '../../stanzas.ts';
import { type Element, Markup, type XmlNode, xml } from '../../xml/element.ts';
import { nativeSignal, onNativeSignal } from '../signals.ts';
import { Interests } from './interests.ts';
import { itemElement, PUBSUB, SPACE } from './nodes.ts';
import { option } from './options.ts';

/** A larger item is announced by its id instead of being sent to every contact. The clients that want it fetch it. */
const MAX_SIGNALLED_LENGTH = 8192;
const SHARED: ShelfAccess[] = ['subscribers', 'anyone'];

type Notice = { node: string } & ({ event: string } | { itemId: string });

function eventMessage({ jid }: XmppClient, from: string, event: XmlNode, ...more: Element[]): Element {
  return xml(
    'message',
    { from, to: jid.full, type: 'headline' },
    xml('event', { xmlns: `${PUBSUB}#event` }, event),
    ...more,
  );
}

function published(shelf: Shelf, { id, value }: Pick<ShelfItem, 'id' | 'value'>): Element {
  return xml(
    'items',
    { node: shelf.name },
    itemElement({ id, value: option(shelf, 'deliver_payloads') === '1' ? value : '' }),
  );
}

async function signalReaders(client: XmppClient, shelf: Shelf, notice: Notice): Promise<void> {
  const { session } = client;
  client.events.emit('published', client, shelf.name);
  if (option(shelf, 'deliver_notifications') === '0') return;
  const body = nativeSignal('pep', notice, { wordless: true });
  session.signal(session.user.id, body);
  if (shelf.access === 'owner') return;
  const contacts = await session.contacts();
  for (const contact of contacts.all) {
    const { peerId, address } = contact;
    if (peerId && peerId !== session.user.id && isSubscriber(contact) && 'name' in address && !contacts.blocks(address))
      session.signal(peerId, body);
  }
}

/** Tells a node's readers of a change. `event` becomes the child of the notification's `event` element. */
export function notify(client: XmppClient, shelf: Shelf, event: Element): Promise<void> {
  return signalReaders(client, shelf, { node: shelf.name, event: event.toString() });
}

export function notifyOfItem(client: XmppClient, shelf: Shelf, item: Pick<ShelfItem, 'id' | 'value'>): Promise<void> {
  const event = published(shelf, item).toString();
  const node = shelf.name;
  return signalReaders(
    client,
    shelf,
    event.length > MAX_SIGNALLED_LENGTH ? { node, itemId: item.id } : { node, event },
  );
}

async function receive(client: XmppClient, { from }: Signal, notice: Notice): Promise<void> {
  const { xmpp } = client;
  if ('event' in notice) return client.send(eventMessage(client, xmpp.addressOf(from), new Markup(notice.event)));
  const query = { userId: from.id, space: SPACE, name: notice.node, ids: [notice.itemId] };
  for (const item of (await xmpp.edge.bus.request(storage.items, query)).items) {
    client.send(eventMessage(client, xmpp.addressOf(from), xml('items', { node: notice.node }, itemElement(item))));
  }
}

/**
 * Sends the last item of each wanted node. `owners` holds names by user id. A node is skipped unless its
 * `send_last_published_item` is among `occasions`.
 */
async function sendLatest(
  client: XmppClient,
  owners: Map<string, string>,
  wanted: { names: string[]; access: ShelfAccess[] },
  occasions: (string | undefined)[],
): Promise<void> {
  const { xmpp } = client;
  if (owners.size === 0 || wanted.names.length === 0) return;
  const query = { userIds: [...owners.keys()], space: SPACE, ...wanted };
  for await (const page of xmpp.edge.bus.pages(storage.latest, query)) {
    for (const { shelf, item } of page) {
      if (option(shelf, 'deliver_notifications') === '0') continue;
      if (!occasions.includes(option(shelf, 'send_last_published_item'))) continue;
      if (client.congested) await client.drained();
      if (client.closed) return;
      const from = xmpp.addressOf({ name: owners.get(shelf.userId) ?? '' });
      client.send(eventMessage(client, from, published(shelf, item), delay(from, item.at)));
    }
  }
}

async function followed({ session }: XmppClient, among?: Contact[]): Promise<Map<string, string>> {
  const contacts = await session.contacts();
  const names = new Map<string, string>();
  for (const contact of among ?? contacts.all) {
    const { peerId, address, blockedBy } = contact;
    if (!peerId || peerId === session.user.id || !isSubscribedTo(contact) || !('name' in address)) continue;
    if (blockedBy !== peerId && !contacts.blocks(address)) names.set(peerId, address.name);
  }
  return names;
}

async function catchUp(client: XmppClient, names: string[]): Promise<void> {
  const { id, name } = client.session.user;
  const occasions = ['on_sub_and_presence'];
  await sendLatest(client, new Map([[id, name]]), { names, access: ['owner', ...SHARED] }, occasions);
  await sendLatest(client, await followed(client), { names, access: SHARED }, occasions);
}

export function pepNotifications(xmpp: XmppServer): void {
  const { events } = xmpp.tables;
  const inBackground = (client: XmppClient, work: Promise<void>): void => {
    work.catch((error) => client.closed || xmpp.edge.runtime.report(error, 'sending PEP notifications'));
  };
  const interests = new Interests(xmpp, (client, nodes) => inBackground(client, catchUp(client, nodes)));

  onNativeSignal<Notice>(xmpp, 'pep', (client, notice, signal) => {
    if (signal.from.id === client.session.user.id) events.emit('published', client, notice.node);
    if (interests.of(client).has(notice.node)) inBackground(client, receive(client, signal, notice));
  });

  events.on('roster', (client, { contact, previous }) => {
    if (isSubscribedTo(previous) || !isSubscribedTo(contact)) return;
    const wanted = { names: [...interests.of(client)], access: SHARED };
    const occasions = ['on_sub', 'on_sub_and_presence'];
    inBackground(
      client,
      followed(client, [contact]).then((owners) => sendLatest(client, owners, wanted, occasions)),
    );
  });
}
