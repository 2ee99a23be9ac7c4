// Changing and reading a node's items, for a client or on its behalf.

import { type Shelf, type ShelfItem, type ShelfRef, type ShelfSettings, storage } from '@partyline/model';
import type { XmppSession } from '../../session.ts';
import { parseElement } from '../../xml/decoder.ts';
import { type Element, xml } from '../../xml/element.ts';
import { notify, notifyOfItem } from './notifications.ts';

/** No element has it, so a payload is always written with its own. */
const NO_NAMESPACE = ' ';

/** `settings` are for a node that does not exist yet. */
export async function publishItem(
  session: XmppSession,
  node: ShelfRef,
  { id, payload }: { id: string; payload?: Element },
  settings: ShelfSettings,
): Promise<void> {
  const item = { id, value: payload?.toString(NO_NAMESPACE) ?? '' };
  await notifyOfItem(
    session,
    await session.xmpp.edge.bus.request(storage.put, {
      ...node,
      ...item,
      settings,
      address: session.core.guestAddress,
    }),
    item,
  );
}

export function notifyOfRetraction(session: XmppSession, shelf: Shelf, ids: string[]): Promise<void> {
  return notify(session, shelf, xml('items', { node: shelf.name }, ...ids.map((id) => xml('retract', { id }))));
}

export function payloadOf(item: ShelfItem | undefined): Element | undefined {
  return item?.value ? parseElement(Buffer.from(item.value), Number.POSITIVE_INFINITY) : undefined;
}
