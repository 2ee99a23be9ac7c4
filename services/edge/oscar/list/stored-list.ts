// The buddy list that the server stores for a client, kept in step with the roster in both directions.
//
// - A client's edit is acknowledged only after both the roster and the items have been stored.
// - A removal reaches the roster only at the end of the client's batch of edits. Clients move a buddy by removing and
//   adding it, and that must not end its subscriptions.
// - Changes made elsewhere are sent to the client only between its own batches and edits, when the roster and the items
//   are not halfway through a change.

import { isDeepStrictEqual } from 'node:util';
import type { Connection, Contacts } from '@partyline/edge-kit';
import { ignoring, isRefusal, MAX_NAME_BYTES, Refusal } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { inFrames } from '../codec/flap.ts';
import { encodeItem, type Item, ItemClass, ItemStatus, idOf, PrivacyMode, parseItems } from '../codec/items.ts';
import { Type } from '../codec/numbers.ts';
import { type Items, privacyMode, type RosterEntries, reconcile, rosterEntriesIn } from './reconcile.ts';

const MAX_LIST_BYTES = 512 * 1024;
const MAX_ITEM_BYTES = 16 * 1024;

/** What a list needs of the client that it belongs to. */
interface ListOwner {
  readonly connection: Pick<Connection, 'closed' | 'notice'>;
  send(type: number, body: Buffer): void;
}

export type Edit = 'add' | 'change' | 'remove';

export const noAllowLists = (): Refusal =>
  new Refusal('unsupported', 'This server cannot allow only some people. Block single people, or everyone.');

/** Lists a contact and subscribes to their presence, which matters if their protocol requires approval. */
export async function addContact(contacts: Contacts, name: string): Promise<void> {
  if (contacts.get({ name })?.listed) return;
  await contacts.put({ name });
  await contacts.subscription(name, 'subscribe').catch(ignoring('full'));
}

function statusOf(edit: Edit, item: Item, items: Items): number {
  if (items.has(idOf(item)) === (edit === 'add')) return edit === 'add' ? ItemStatus.exists : ItemStatus.notFound;
  if (edit === 'remove') return ItemStatus.done;
  const namesPerson = item.class === ItemClass.buddy || item.class === ItemClass.deny;
  if (namesPerson && item.name.toString().trim() === '') return ItemStatus.invalid;
  const fits = item.name.length <= MAX_NAME_BYTES && encodeItem(item).length <= MAX_ITEM_BYTES;
  return fits ? ItemStatus.done : ItemStatus.invalid;
}

const allowsOnlySome = (item: Item): boolean =>
  privacyMode(item) === PrivacyMode.allowSome || privacyMode(item) === PrivacyMode.allowBuddies;

const serialize = (items: Items): Buffer => Buffer.concat([...items.values()].map(encodeItem));

/** One client's buddy list. */
export class StoredList {
  /** The list is undefined until the client uses it. An old client keeps its list itself, and never does. */
  #items: Items | undefined;
  /** The names of the buddies whose removal has not yet reached the roster, by contact key. */
  readonly #removed = new Map<string, string>();
  #batchOpen = false;
  #storing = false;
  #sendScheduled = false;

  constructor(
    private readonly runtime: Pick<Runtime, 'report'>,
    private readonly client: ListOwner,
    private readonly contacts: Contacts,
  ) {}

  get inUse(): boolean {
    return this.#items !== undefined;
  }

  async read(): Promise<Items> {
    if (this.#items) return this.#items;
    const kept = parseItems(Buffer.from((await this.contacts.kept()) ?? '', 'base64'));
    this.#items = reconcile(new Map(kept.map((item) => [idOf(item), item])), this.contacts.all);
    this.contacts.onChange(() => this.#sendChangesSoon());
    return this.#items;
  }

  beginBatch(): void {
    this.#batchOpen = true;
  }

  async endBatch(): Promise<void> {
    this.#batchOpen = false;
    await this.#whileStoring(() => this.#finishRemovals());
  }

  /** Applies an edit to some items, and returns a status for each once everything is stored. */
  async edit(edit: Edit, edited: Item[]): Promise<number[]> {
    const before = await this.read();
    const after = new Map(before);
    const statuses = edited.map((item) => {
      if (edit !== 'remove' && allowsOnlySome(item)) {
        this.client.connection.notice(noAllowLists().message);
        return ItemStatus.invalid;
      }
      const status = statusOf(edit, item, after);
      if (status === ItemStatus.done && edit === 'remove') after.delete(idOf(item));
      else if (status === ItemStatus.done) after.set(idOf(item), item);
      return status;
    });
    try {
      await this.#whileStoring(() => this.#store(before, after));
      return statuses;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.client.connection.notice(error.message);
      return statuses.map((status) => status || ItemStatus.overLimit);
    }
  }

  async #store(before: Items, after: Items): Promise<void> {
    const bytes = serialize(after);
    if (bytes.length > MAX_LIST_BYTES) throw new Refusal('full', `A buddy list can take ${MAX_LIST_BYTES} bytes`);
    await this.#updateRoster(rosterEntriesIn(before), rosterEntriesIn(after));
    await this.contacts.keep(bytes.toString('base64'));
    this.#items = after;
    if (!this.#batchOpen) await this.#finishRemovals();
  }

  async #updateRoster(before: RosterEntries, after: RosterEntries): Promise<void> {
    const { contacts } = this;
    const put = [...after.buddies].map(async ([key, buddy]) => {
      this.#removed.delete(key);
      if (isDeepStrictEqual(before.buddies.get(key), buddy)) return;
      const { name, ...details } = buddy;
      await addContact(contacts, name);
      await contacts.put({ name }, details);
    });
    await Promise.all(put);
    for (const [key, { name }] of before.buddies) if (!after.buddies.has(key)) this.#removed.set(key, name);

    for (const [has, lacks, blocked] of [
      [after, before, true],
      [before, after, false],
    ] as const) {
      const people = [...has.blocked].flatMap(([key, address]) => (lacks.blocked.has(key) ? [] : address));
      if (people.length > 0) await contacts.block(people, blocked);
      if (has.blocksEveryone && !lacks.blocksEveryone) await contacts.block([{ everyone: true }], blocked);
    }
  }

  async #finishRemovals(): Promise<void> {
    const names = [...this.#removed.values()].filter((name) => this.contacts.get({ name })?.listed);
    this.#removed.clear();
    await Promise.all(names.map((name) => this.contacts.remove({ name })));
  }

  async #whileStoring(work: () => Promise<void>): Promise<void> {
    this.#storing = true;
    try {
      await work();
    } finally {
      this.#storing = false;
      this.#sendChangesSoon();
    }
  }

  #sendChangesSoon(): void {
    if (this.#sendScheduled) return;
    this.#sendScheduled = true;
    setImmediate(() => {
      this.#sendScheduled = false;
      if (this.#storing || this.#batchOpen) return;
      this.#sendChanges().catch((error) => this.runtime.report(error, 'updating a buddy list'));
    });
  }

  /** Sends the client the changes that were made to the roster from elsewhere, and stores the corrected list. */
  async #sendChanges(): Promise<void> {
    const before = this.#items;
    if (!before || this.client.connection.closed) return;
    const after = reconcile(before, this.contacts.all);
    const differing = [...after.values()].filter((item) => before.get(idOf(item)) !== item);
    const removed = [...before.values()].filter((item) => !after.has(idOf(item)));
    if (differing.length + removed.length === 0) return;
    const added = differing.filter((item) => !before.has(idOf(item)));
    const changed = differing.filter((item) => before.has(idOf(item)));
    this.#items = after;
    this.#push(Type.removeItems, removed);
    this.#push(Type.addItems, added);
    this.#push(Type.changeItems, changed);
    await this.contacts.keep(serialize(after).toString('base64'));
  }

  #push(type: number, items: Item[]): void {
    for (const frame of inFrames(items.map(encodeItem))) this.client.send(type, Buffer.concat(frame));
  }
}
