// Reads and writes rosters inside one transaction.
//
// - Every change to an entry takes its roster's next sequence number and becomes one event. Edges rely on those
//   numbers having no gaps.
// - Events are published only after the commit.
// - A blank entry has no row.
// - `changeAll` takes the same few statements however many entries it changes. That matters because every other
//   roster command in the cluster waits for this transaction's lock.

import type { Bus } from '@partyline/bus';
import { json, type Transaction } from '@partyline/db';
import {
  awaitsContact,
  awaitsOwner,
  type Contact,
  contactKey,
  EVERYONE_KEY,
  isBlank,
  isSubscribedTo,
  isSubscriber,
  type RosterEvent,
  roster,
  type User,
} from '@partyline/model';

const ROSTERS_LOCK = 72_707_370;

export interface Entry {
  userId: string;
  contact: Contact;
}

/** An entry as it is now, and the fields to overwrite in it. */
export interface EntryChange extends Entry {
  changes: Partial<Contact>;
}

/** `notice` and `wholesale` are copied into the events. */
export interface ChangeOptions extends Pick<RosterEvent, 'notice' | 'wholesale'> {
  /** Whether the entry gets a new version even if clients would see no difference. */
  renew?: boolean;
}

/** A change that is about to be stored. `contact` is the entry's new content. */
interface Revision extends Entry {
  before: Contact;
}

export interface Counts {
  listed: number;
  /** The number of subscription requests that await the owner's answer. */
  asking: number;
  blocked: number;
  /** The size of the entries that the owner listed or blocked. Other users' requests do not count. */
  bytes: number;
}

/** Returns the parts of an entry that clients are shown, as text that can be compared. */
function asClientsSeeIt(contact: Contact): string {
  const { listed, address, label, groups, native, preApproved = false } = contact;
  const subscription = [isSubscribedTo(contact), isSubscriber(contact), awaitsContact(contact), preApproved];
  return listed ? JSON.stringify([address, label, groups, native, subscription]) : '';
}

/** Applies the changes to a copy of the entry, and clears the fields that its new state has no use for. */
function revise({ userId, contact: before, changes }: EntryChange): Revision {
  const contact = { ...before, ...changes };
  if (!awaitsOwner(contact)) contact.request = undefined;
  if (contact.state === 'none' && !contact.preApproved) contact.peerId = undefined;
  return { userId, before, contact };
}

export class RosterStore {
  readonly #events = new Map<string, RosterEvent[]>();

  private constructor(private readonly transaction: Transaction) {}

  /** Locks all rosters at once, since a command also changes other users' rosters and cannot tell in advance whose. */
  static async open(transaction: Transaction, bus: Bus): Promise<RosterStore> {
    await transaction.sql`select pg_advisory_xact_lock(${ROSTERS_LOCK})`;
    const store = new RosterStore(transaction);
    transaction.afterCommit(() => {
      for (const [userId, events] of store.#events) bus.publishList(roster.events(userId), events);
    });
    return store;
  }

  /** Returns the last sequence number of the user's roster, and creates the roster if there is none. */
  async headOf({ id, name }: User): Promise<number> {
    const [row] = await this.transaction.sql<{ head: number }>`
      insert into rosters (user_id, key) values (${id}, ${contactKey({ name })})
      on conflict (user_id) do update set key = excluded.key returning head`;
    return row?.head ?? 0;
  }

  async find(userId: string, key: string): Promise<Contact | undefined> {
    const [row] = await this.transaction.sql<Entry>`
      select contact from roster_entries where user_id = ${userId} and key = ${key}`;
    return row?.contact;
  }

  async counts(userId: string): Promise<Counts> {
    const [counts] = await this.transaction.sql<Counts>`
      select count(*) filter (where listed) as listed, count(*) filter (where asking) as asking,
             count(*) filter (where blocked) as blocked,
             coalesce(sum(octet_length(contact::text)) filter (where listed or blocked), 0) as bytes
      from roster_entries where user_id = ${userId}`;
    return counts as Counts;
  }

  async findAll(userId: string, keys: string[]): Promise<Map<string, Contact>> {
    const rows = await this.transaction.sql<Entry>`
      select contact from roster_entries where user_id = ${userId} and key = any(${keys})`;
    return new Map(rows.map(({ contact }) => [contact.key, contact]));
  }

  async blocks(blocker: User, { id, name }: User): Promise<boolean> {
    const rows = await this.transaction.sql`
      select 1 from roster_entries
      where user_id = ${blocker.id} and key in (${contactKey({ name })}, ${EVERYONE_KEY}) and blocked`;
    return rows.length > 0 && blocker.id !== id;
  }

  async blocked(userId: string): Promise<Contact[]> {
    const rows = await this.transaction
      .sql<Entry>`select contact from roster_entries where user_id = ${userId} and blocked`;
    return rows.map(({ contact }) => contact);
  }

  /** Returns the entries that other rosters have for this user, and for each whether the user blocks its owner. */
  entriesFor({ id, name }: User): Promise<(Entry & { blocked: boolean })[]> {
    return this.transaction.sql`
      select user_id as "userId", contact, exists (
        select from roster_entries own
        where own.user_id = ${id} and own.key in (rosters.key, ${EVERYONE_KEY}) and own.blocked) as blocked
      from roster_entries theirs join rosters using (user_id)
      where theirs.key = ${contactKey({ name })} and user_id <> ${id}`;
  }

  /** Deletes these users' rosters, and returns the entries in other rosters that have a subscription with them. */
  drop(userIds: string[]): Promise<Entry[]> {
    return this.transaction.sql`
      with entries as (delete from roster_entries where user_id = any(${userIds})),
           extras as (delete from roster_extras where user_id = any(${userIds})),
           heads as (delete from rosters where user_id = any(${userIds}))
      select user_id as "userId", contact from roster_entries
      where peer_id = any(${userIds}) and user_id <> all(${userIds})`;
  }

  async keep(userId: string, protocol: string, value: string): Promise<void> {
    await this.transaction.sql`
      insert into roster_extras (user_id, protocol, value) values (${userId}, ${protocol}, ${json(value)})
      on conflict (user_id, protocol) do update set value = excluded.value`;
  }

  /** Changes one entry, and returns it as it is afterwards. */
  async change(userId: string, contact: Contact, changes: Partial<Contact>, options?: ChangeOptions): Promise<Contact> {
    const [changed] = await this.changeAll([{ userId, contact, changes }], options);
    return changed?.contact ?? contact;
  }

  /** Changes entries of any rosters in order, and returns those that were stored. No entry may be named twice. */
  async changeAll(changes: EntryChange[], { renew = false, ...extras }: ChangeOptions = {}): Promise<Entry[]> {
    const revisions = changes
      .map(revise)
      .filter(({ before, contact }) => renew || extras.notice || JSON.stringify(contact) !== JSON.stringify(before));
    if (revisions.length === 0) return [];

    const lastUsed = await this.#reserveNumbers(revisions);
    for (const { userId, before, contact } of revisions) {
      const previous = lastUsed.get(userId);
      if (previous === undefined) throw new Error(`${userId} has no roster`);
      const seq = previous + 1;
      lastUsed.set(userId, seq);
      if (renew || asClientsSeeIt(contact) !== asClientsSeeIt(before)) contact.version = seq;
      const events = this.#events.get(userId) ?? [];
      this.#events.set(userId, events);
      events.push({ seq, contact, ...extras });
    }
    this.#delete(revisions.filter(({ contact }) => isBlank(contact)));
    this.#upsert(revisions.filter(({ contact }) => !isBlank(contact)));
    return revisions;
  }

  /** Advances each roster's head by its number of revisions. Returns the heads as they were before, by user id. */
  async #reserveNumbers(revisions: Revision[]): Promise<Map<string, number>> {
    // `removal` says which of a roster's revisions, counted from 1, is the last that takes a contact off the list.
    const steps = new Map<string, { count: number; removal?: number }>();
    for (const { userId, before, contact } of revisions) {
      const step = steps.get(userId) ?? { count: 0 };
      steps.set(userId, step);
      step.count++;
      if (before.listed && !contact.listed) step.removal = step.count;
    }
    const rows = await this.transaction.sql<{ user_id: string; former_head: number }>`
      update rosters set head = head + step.count, last_removal = coalesce(head + step.removal, last_removal)
      from unnest(${[...steps.keys()]}::uuid[], ${[...steps.values()].map(({ count }) => count)}::int[],
                  ${[...steps.values()].map(({ removal }) => removal)}::int[]) as step (id, count, removal)
      where user_id = step.id returning user_id, head - step.count as former_head`;
    return new Map(rows.map((row) => [row.user_id, row.former_head]));
  }

  #delete(entries: Entry[]): void {
    if (entries.length === 0) return;
    this.transaction.write`
      delete from roster_entries where (user_id, key) in (
        select * from unnest(${entries.map(({ userId }) => userId)}::uuid[],
                             ${entries.map(({ contact }) => contact.key)}::text[]))`;
  }

  #upsert(entries: Entry[]): void {
    if (entries.length === 0) return;
    // The columns travel as arrays, because PostgreSQL cannot take apart JSON that holds a zero character.
    const all = (column: (contact: Contact) => unknown): unknown[] => entries.map(({ contact }) => column(contact));
    this.transaction.write`
      insert into roster_entries (user_id, key, peer_id, listed, asking, blocked, contact)
      select * from unnest(${entries.map(({ userId }) => userId)}::uuid[], ${all(({ key }) => key)}::text[],
                           ${all(({ peerId }) => peerId)}::uuid[], ${all(({ listed }) => listed)}::boolean[],
                           ${all(awaitsOwner)}::boolean[], ${all(({ blocked }) => blocked ?? false)}::boolean[],
                           ${all(json)}::json[])
      on conflict (user_id, key) do update set peer_id = excluded.peer_id, listed = excluded.listed,
        asking = excluded.asking, blocked = excluded.blocked, contact = excluded.contact`;
  }
}
