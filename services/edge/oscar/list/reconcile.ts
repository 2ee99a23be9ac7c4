// Translates between the items of a client's stored list and the roster, which other protocols change too. The roster
// decides who is listed and who is blocked. The items add the order, and whatever else a client keeps there.

import { u16, utf8 } from '@partyline/edge-kit';
import { type Contact, type ContactDetails, contactKey } from '@partyline/model';
import { type Item, ItemClass, ItemTag, idOf, PrivacyMode } from '../codec/items.ts';
import { screenName, withoutSpaces } from '../codec/names.ts';
import { EMPTY, numberIn } from '../codec/tlv.ts';

const DEFAULT_GROUP = 'Buddies';
const ROOT = 0;

/** The items of a list, keyed by `idOf`. */
export type Items = Map<number, Item>;

/** The roster entries that a stored list stands for. Both maps are keyed by contact key. */
export interface RosterEntries {
  buddies: Map<string, { name: string } & ContactDetails>;
  blocked: Map<string, { name: string }>;
  blocksEveryone: boolean;
}

const nameIn = (item: Item): string => withoutSpaces(utf8.decode(item.name));

export function privacyMode(item: Item): number | undefined {
  return item.class === ItemClass.privacy ? numberIn(item.tlvs, ItemTag.privacyMode) : undefined;
}

export function rosterEntriesIn(items: Items): RosterEntries {
  const entries: RosterEntries = { buddies: new Map(), blocked: new Map(), blocksEveryone: false };
  for (const item of items.values()) {
    const name = nameIn(item);
    if (privacyMode(item) === PrivacyMode.blockAll) entries.blocksEveryone = true;
    if (item.class === ItemClass.deny) entries.blocked.set(contactKey({ name }), { name });
    if (item.class !== ItemClass.buddy) continue;
    const key = contactKey({ name });
    const alias = item.tlvs.get(ItemTag.alias);
    const group = utf8.decode(items.get(idOf({ groupId: item.groupId, itemId: 0 }))?.name ?? EMPTY);
    const groups = new Set(entries.buddies.get(key)?.groups).add(group || DEFAULT_GROUP);
    entries.buddies.set(key, { name, label: alias && utf8.decode(alias), groups: [...groups] });
  }
  return entries;
}

/** Returns the stored list, corrected to match these contacts. An item that needs no change stays the same object. */
export function reconcile(stored: Items, contacts: Contact[]): Items {
  const draft = new Draft(stored);
  const buddies = bySpelling(contacts.filter(({ listed }) => listed));
  for (const { name, label, groups } of draft.keepOnly(ItemClass.buddy, buddies)) {
    draft.add(ItemClass.buddy, name, draft.group(groups?.[0] ?? DEFAULT_GROUP), label);
  }
  const blocked = bySpelling(contacts.filter(({ blocked }) => blocked));
  for (const { name } of draft.keepOnly(ItemClass.deny, blocked)) draft.add(ItemClass.deny, name, ROOT);
  return draft.finish();
}

type Spelled = Map<string, Contact & { name: string }>;

/**
 * Keys contacts by their screen name in lower case. A client matches a buddy's arrival to an item by that spelling, so
 * an item that is spelled differently has to be replaced.
 */
function bySpelling(contacts: Contact[]): Spelled {
  const spelled: Spelled = new Map();
  for (const contact of contacts) {
    if (!('name' in contact.address)) continue;
    const name = screenName(contact.address.name);
    spelled.set(name.toLowerCase(), { ...contact, name });
  }
  return spelled;
}

/** A copy of a list that is being corrected. It assigns ids, and keeps each group's list of members up to date. */
class Draft {
  readonly #items: Items;
  readonly #groupIds = new Map<string, number>();
  readonly #usedIds = new Set<number>();
  readonly #changedGroups = new Set<number>();
  #lastId = 0;

  constructor(stored: Items) {
    this.#items = new Map(stored);
    for (const { name, groupId, itemId } of stored.values()) {
      this.#usedIds.add(groupId).add(itemId);
      if (itemId === 0 && groupId !== ROOT) this.#groupIds.set(utf8.decode(name), groupId);
    }
  }

  /** Removes the items of this class that are not wanted, and returns the wanted contacts that have no item yet. */
  keepOnly(itemClass: number, wanted: Spelled): (Contact & { name: string })[] {
    const missing = new Map(wanted);
    for (const [id, item] of this.#items) {
      if (item.class !== itemClass) continue;
      const spelling = nameIn(item).toLowerCase();
      missing.delete(spelling);
      if (wanted.has(spelling)) continue;
      this.#items.delete(id);
      if (itemClass === ItemClass.buddy) this.#changedGroups.add(item.groupId);
    }
    return [...missing.values()];
  }

  /** Returns the id of the group with this name, which is created if it is missing. */
  group(name: string): number {
    const known = this.#groupIds.get(name);
    if (known !== undefined) return known;
    const groupId = this.#freeId();
    this.#groupIds.set(name, groupId);
    this.#put({ name: Buffer.from(name), groupId, itemId: 0, class: ItemClass.group, tlvs: new Map() });
    this.#changedGroups.add(ROOT);
    return groupId;
  }

  add(itemClass: number, name: string, groupId: number, alias?: string): void {
    const tlvs = new Map(alias ? [[ItemTag.alias, Buffer.from(alias)]] : []);
    this.#put({ name: Buffer.from(name), groupId, itemId: this.#freeId(), class: itemClass, tlvs });
    if (itemClass === ItemClass.buddy) this.#changedGroups.add(groupId);
  }

  finish(): Items {
    for (const groupId of this.#changedGroups) this.#listMembers(groupId);
    return this.#items;
  }

  /** Rewrites a group's list of members. The remaining members keep their order, and new ones come last. */
  #listMembers(groupId: number): void {
    const blank: Item = { name: EMPTY, groupId, itemId: 0, class: ItemClass.group, tlvs: new Map() };
    const group = this.#items.get(idOf(blank)) ?? blank;
    const buddies = [...this.#items.values()].filter((item) => item.groupId === groupId && item.itemId !== 0);
    const members = new Set(groupId === ROOT ? this.#groupIds.values() : buddies.map(({ itemId }) => itemId));
    const listed = group.tlvs.get(ItemTag.members) ?? EMPTY;
    const order = Array.from({ length: listed.length >> 1 }, (_, index) => listed.readUInt16BE(2 * index));
    const ids = new Set([...order.filter((id) => members.has(id)), ...members]);
    this.#put({ ...group, tlvs: new Map(group.tlvs).set(ItemTag.members, Buffer.concat([...ids].map(u16))) });
  }

  #put(item: Item): void {
    this.#items.set(idOf(item), item);
  }

  #freeId(): number {
    do this.#lastId++;
    while (this.#usedIds.has(this.#lastId));
    return this.#lastId;
  }
}
