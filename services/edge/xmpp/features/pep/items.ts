// Changing and reading a node's items, for a client or on its behalf.

import { type Shelf, type ShelfItem, type ShelfRef, type ShelfSettings, storage } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { parseElement } from '../../xml/decoder.ts';
import { type Element, xml } from '../../xml/element.ts';
import { notify, notifyOfItem } from './notifications.ts';

/** No element is in this namespace, so a payload that is serialized under it always declares its own. */
const NO_NAMESPACE = ' ';

/** Stores an item and notifies the node's readers. `settings` apply only if the node does not exist yet. */
export async function publishItem(
  client: XmppClient,
  node: ShelfRef,
  { id, payload }: { id: string; payload?: Element },
  settings: ShelfSettings,
): Promise<void> {
  const item = { id, value: payload?.toString(NO_NAMESPACE) ?? '' };
  await notifyOfItem(
    client,
    await client.xmpp.edge.bus.request(storage.put, {
      ...node,
      ...item,
      settings,
      address: client.session.guestAddress,
    }),
    item,
  );
}

export function notifyOfRetraction(client: XmppClient, shelf: Shelf, ids: string[]): Promise<void> {
  return notify(client, shelf, xml('items', { node: shelf.name }, ...ids.map((id) => xml('retract', { id }))));
}

export function payloadOf(item: ShelfItem | undefined): Element | undefined {
  return item?.value ? parseElement(Buffer.from(item.value), Number.POSITIVE_INFINITY) : undefined;
}
