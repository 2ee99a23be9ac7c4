// The items of a stored buddy list.

import { ByteReader, sized16, u8, u16, u32 } from '@partyline/edge-kit';
import { encodeTlvs, join, readTlvs, type Tlvs } from './tlv.ts';

export const ItemClass = { buddy: 0, group: 1, deny: 3, privacy: 4 } as const;
export const ItemTag = { members: 0xc8, privacyMode: 0xca, alias: 0x131 } as const;
export const ItemStatus = { done: 0, notFound: 2, exists: 3, invalid: 0x0a, overLimit: 0x0c } as const;
export const PrivacyMode = { allowAll: 1, blockAll: 2, allowSome: 3, blockSome: 4, allowBuddies: 5 } as const;

export interface Item {
  /** The name of the buddy or group, in the client's own encoding. */
  name: Buffer;
  groupId: number;
  /** The id within the group, which is zero for the group itself. Group zero is the root, and lists the others. */
  itemId: number;
  class: number;
  tlvs: Tlvs;
}

export function idOf({ groupId, itemId }: Pick<Item, 'groupId' | 'itemId'>): number {
  return groupId * 0x1_0000 + itemId;
}

export function parseItems(bytes: Buffer): Item[] {
  const reader = new ByteReader(bytes);
  const sized = (): Buffer => reader.bytes(reader.u16());
  const items: Item[] = [];
  while (reader.remaining > 0) {
    items.push({
      name: sized(),
      groupId: reader.u16(),
      itemId: reader.u16(),
      class: reader.u16(),
      tlvs: readTlvs(sized()),
    });
  }
  return items;
}

export function encodeItem(item: Item): Buffer {
  return join(sized16(item.name), u16(item.groupId), u16(item.itemId), u16(item.class), sized16(encodeTlvs(item.tlvs)));
}

export function encodeListPage(items: Buffer[], changedAt: Buffer = u32(0)): Buffer {
  return join(u8(0), u16(items.length), ...items, changedAt);
}
