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
import type { XmppSession } from '../../session.ts';
import { delay } from '../../stanzas.ts';
import { type Element, Markup, type XmlNode, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { nativeSignal, onNativeSignal } from '../signals.ts';
import { Interests } from './interests.ts';
import { itemElement, PUBSUB, SPACE } from './nodes.ts';
import { option } from './options.ts';

/** A larger item does not go out to every contact. The sessions that want it fetch it. */
const MAX_SIGNALLED_LENGTH = 8192;
const SHARED: ShelfAccess[] = ['subscribers', 'anyone'];

type Notice = { node: string } & ({ event: string } | { itemId: string });

function eventMessage({ jid }: XmppSession, from: string, event: XmlNode, ...more: Element[]): Element {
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

async function signalReaders(session: XmppSession, shelf: Shelf, notice: Notice): Promise<void> {
  const { core, xmpp } = session;
  xmpp.tables.events.emit('published', session, shelf.name);
  if (option(shelf, 'deliver_notifications') === '0') return;
  const body = nativeSignal('pep', notice, { wordless: true });
  core.signal(core.user.id, body);
  if (shelf.access === 'owner') return;
  const contacts = await core.contacts();
  for (const contact of contacts.all) {
    const { peerId, address } = contact;
    if (peerId && peerId !== core.user.id && isSubscriber(contact) && 'name' in address && !contacts.blocks(address))
      core.signal(peerId, body);
  }
}

/** `event` is a child of the element `event`. */
export function notify(session: XmppSession, shelf: Shelf, event: Element): Promise<void> {
  return signalReaders(session, shelf, { node: shelf.name, event: event.toString() });
}

export function notifyOfItem(session: XmppSession, shelf: Shelf, item: Pick<ShelfItem, 'id' | 'value'>): Promise<void> {
  const event = published(shelf, item).toString();
  const node = shelf.name;
  return signalReaders(
    session,
    shelf,
    event.length > MAX_SIGNALLED_LENGTH ? { node, itemId: item.id } : { node, event },
  );
}

async function receive(session: XmppSession, { from }: Signal, notice: Notice): Promise<void> {
  const { xmpp } = session;
  if ('event' in notice) return session.send(eventMessage(session, xmpp.addressOf(from), new Markup(notice.event)));
  const query = { userId: from.id, space: SPACE, name: notice.node, ids: [notice.itemId] };
  for (const item of (await xmpp.edge.bus.request(storage.items, query)).items) {
    session.send(eventMessage(session, xmpp.addressOf(from), xml('items', { node: notice.node }, itemElement(item))));
  }
}

/** `owners` holds names by user id. `occasions` are the values of `send_last_published_item` that call for it. */
async function sendLatest(
  session: XmppSession,
  owners: Map<string, string>,
  wanted: { names: string[]; access: ShelfAccess[] },
  occasions: (string | undefined)[],
): Promise<void> {
  const { xmpp } = session;
  if (owners.size === 0 || wanted.names.length === 0) return;
  const query = { userIds: [...owners.keys()], space: SPACE, ...wanted };
  for await (const page of xmpp.edge.bus.pages(storage.latest, query)) {
    for (const { shelf, item } of page) {
      if (option(shelf, 'deliver_notifications') === '0') continue;
      if (!occasions.includes(option(shelf, 'send_last_published_item'))) continue;
      if (session.congested) await session.drained();
      if (session.closed) return;
      const from = xmpp.addressOf({ name: owners.get(shelf.userId) ?? '' });
      session.send(eventMessage(session, from, published(shelf, item), delay(from, item.at)));
    }
  }
}

async function followed({ core }: XmppSession, among?: Contact[]): Promise<Map<string, string>> {
  const contacts = await core.contacts();
  const names = new Map<string, string>();
  for (const contact of among ?? contacts.all) {
    const { peerId, address, blockedBy } = contact;
    if (!peerId || peerId === core.user.id || !isSubscribedTo(contact) || !('name' in address)) continue;
    if (blockedBy !== peerId && !contacts.blocks(address)) names.set(peerId, address.name);
  }
  return names;
}

async function catchUp(session: XmppSession, names: string[]): Promise<void> {
  const { id, name } = session.core.user;
  const occasions = ['on_sub_and_presence'];
  await sendLatest(session, new Map([[id, name]]), { names, access: ['owner', ...SHARED] }, occasions);
  await sendLatest(session, await followed(session), { names, access: SHARED }, occasions);
}

export function pepNotifications(xmpp: Xmpp): void {
  const { events } = xmpp.tables;
  const inBackground = (session: XmppSession, work: Promise<void>): void => {
    work.catch((error) => session.closed || xmpp.edge.runtime.report(error, 'sending PEP notifications'));
  };
  const interests = new Interests(xmpp, (session, nodes) => inBackground(session, catchUp(session, nodes)));

  onNativeSignal<Notice>(xmpp, 'pep', (session, notice, signal) => {
    if (signal.from.id === session.core.user.id) events.emit('published', session, notice.node);
    if (interests.of(session).has(notice.node)) inBackground(session, receive(session, signal, notice));
  });

  events.on('roster', (session, { contact, previous }) => {
    if (isSubscribedTo(previous) || !isSubscribedTo(contact)) return;
    const wanted = { names: [...interests.of(session)], access: SHARED };
    const occasions = ['on_sub', 'on_sub_and_presence'];
    inBackground(
      session,
      followed(session, [contact]).then((owners) => sendLatest(session, owners, wanted, occasions)),
    );
  });
}
