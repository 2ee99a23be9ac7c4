// Bookmarks of rooms are kept once, in the node of XEP-0402. Private XML shows them as the list of XEP-0048.

import { MAX_SHELF_ITEMS, type ShelfRef, type ShelfSettings, storage } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { XmppSession } from '../../session.ts';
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

const nodeOf = ({ core }: XmppSession): ShelfRef => ({ userId: core.user.id, space: SPACE, name: BOOKMARKS });

export const isBookmarkList = ({ ns, name }: Element): boolean => ns === LIST && name === 'storage';

/** What both forms of a bookmark have, in one spelling. */
function conference(source: Element, attrs: Attributes, ...more: (Element | undefined)[]): Element {
  const { name, autojoin } = source.attrs;
  const fields = FIELDS.map((field) => source.child(field) && xml(field, {}, source.child(field)?.text));
  return xml('conference', { ...attrs, name, autojoin: String(isTrue(autojoin)) }, ...fields, ...more);
}

/** The list has no place for extensions, so those of the item that it replaces stay. */
function asItem(source: Element, replaced: Element | undefined): Element {
  return conference(source, { xmlns: BOOKMARKS }, replaced?.child('extensions'));
}

async function stored(session: XmppSession): Promise<Map<string, Element>> {
  const bookmarks = new Map<string, Element>();
  for (const item of (await session.xmpp.edge.bus.request(storage.items, nodeOf(session))).items) {
    const payload = payloadOf(item);
    if (payload?.name === 'conference') bookmarks.set(item.id, payload);
  }
  return bookmarks;
}

export async function listedBookmarks(session: XmppSession): Promise<Element[]> {
  return [...(await stored(session))].map(([jid, item]) => conference(item, { jid }));
}

/** Makes the node match the list. Returns the entries that are not rooms, such as links. */
export async function replaceBookmarks(session: XmppSession, list: Element): Promise<Element[]> {
  const { bus } = session.xmpp.edge;
  const wanted = new Map<string, Element>();
  const others: Element[] = [];
  for (const entry of list.elements) {
    const jid = entry.name === 'conference' ? Jid.parse(entry.attrs.jid ?? '')?.bare : undefined;
    if (jid) wanted.set(jid, entry);
    else others.push(entry);
  }
  if (wanted.size > MAX_SHELF_ITEMS)
    throw new StanzaError('not-acceptable', `Keep at most ${MAX_SHELF_ITEMS} bookmarks`);

  // Whatever a client made of the node, it has to hold them all, and they may have passwords.
  const before = await bus.request(storage.shelf, nodeOf(session));
  const shelf = { ...nodeOf(session), ...SETTINGS, options: before?.options ?? SETTINGS.options };
  await bus.request(storage.configure, { ...shelf, address: session.core.guestAddress });

  const current = await stored(session);
  const gone = [...current.keys()].filter((jid) => !wanted.has(jid));
  if (gone.length > 0) {
    await bus.request(storage.remove, { ...shelf, ids: gone });
    await notifyOfRetraction(session, shelf, gone);
  }
  for (const [id, entry] of wanted) {
    const replaced = current.get(id);
    const payload = asItem(entry, replaced);
    if (replaced && String(asItem(replaced, replaced)) === String(payload)) continue;
    session.countWork(ITEM_WORK_BYTES);
    await publishItem(session, nodeOf(session), { id, payload }, SETTINGS);
  }
  return others;
}
