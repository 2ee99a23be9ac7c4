// Bookmarks of rooms are kept once, in the node of XEP-0402. Private XML shows them as the list of XEP-0048.

import { MAX_SHELF_ITEMS, type ShelfRef, type ShelfSettings, storage } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import { type Attributes, type Element, isTrue, xml } from '../../xml/element.ts';
import { notifyOfRetraction, payloadOf, publishItem } from './items.ts';
import { SPACE } from './nodes.ts';

export const BOOKMARKS = 'urn:xmpp:bookmarks:1';
const LIST = 'storage:bookmarks';
/** Each bookmark of a list is stored by a request of its own, which is counted as a frame of this size. */
const ITEM_WORK_BYTES = 4096;
const FIELDS = ['nick', 'password'];
const SETTINGS: ShelfSettings = {
  access: 'owner',
  maxItems: MAX_SHELF_ITEMS,
  options: { send_last_published_item: 'never' },
};

const nodeOf = ({ session }: XmppClient): ShelfRef => ({ userId: session.user.id, space: SPACE, name: BOOKMARKS });

export const isBookmarkList = ({ ns, name }: Element): boolean => ns === LIST && name === 'storage';

/** Returns a `conference` element with the fields that both forms of a bookmark have, in one spelling. */
function conference(source: Element, attrs: Attributes, ...more: (Element | undefined)[]): Element {
  const { name, autojoin } = source.attrs;
  const fields = FIELDS.map((field) => source.child(field) && xml(field, {}, source.child(field)?.text));
  return xml('conference', { ...attrs, name, autojoin: String(isTrue(autojoin)) }, ...fields, ...more);
}

/** Returns a list entry as a node's item. The list has no place for extensions, so those of the replaced item stay. */
function asItem(source: Element, replaced: Element | undefined): Element {
  return conference(source, { xmlns: BOOKMARKS }, replaced?.child('extensions'));
}

async function stored(client: XmppClient): Promise<Map<string, Element>> {
  const bookmarks = new Map<string, Element>();
  for (const item of (await client.xmpp.edge.bus.request(storage.items, nodeOf(client))).items) {
    const payload = payloadOf(item);
    if (payload?.name === 'conference') bookmarks.set(item.id, payload);
  }
  return bookmarks;
}

export async function listedBookmarks(client: XmppClient): Promise<Element[]> {
  return [...(await stored(client))].map(([jid, item]) => conference(item, { jid }));
}

/** Makes the node match the list. Returns the entries that are not rooms, such as links. */
export async function replaceBookmarks(client: XmppClient, list: Element): Promise<Element[]> {
  const { bus } = client.xmpp.edge;
  const wanted = new Map<string, Element>();
  const others: Element[] = [];
  for (const entry of list.elements) {
    const jid = entry.name === 'conference' ? Jid.parse(entry.attrs.jid ?? '')?.bare : undefined;
    if (jid) wanted.set(jid, entry);
    else others.push(entry);
  }
  if (wanted.size > MAX_SHELF_ITEMS)
    throw new StanzaError('not-acceptable', `Keep at most ${MAX_SHELF_ITEMS} bookmarks`);

  // A client may have reconfigured the node. It must hold every bookmark, and be private since they hold passwords.
  const before = await bus.request(storage.shelf, nodeOf(client));
  const shelf = { ...nodeOf(client), ...SETTINGS, options: before?.options ?? SETTINGS.options };
  await bus.request(storage.configure, { ...shelf, address: client.session.guestAddress });

  const current = await stored(client);
  const gone = [...current.keys()].filter((jid) => !wanted.has(jid));
  if (gone.length > 0) {
    await bus.request(storage.remove, { ...shelf, ids: gone });
    await notifyOfRetraction(client, shelf, gone);
  }
  for (const [id, entry] of wanted) {
    const replaced = current.get(id);
    const payload = asItem(entry, replaced);
    if (replaced && String(asItem(replaced, replaced)) === String(payload)) continue;
    client.countWork(ITEM_WORK_BYTES);
    await publishItem(client, nodeOf(client), { id, payload }, SETTINGS);
  }
  return others;
}
