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

export interface Counts {
  listed: number;
  asking: number;
  blocked: number;
  /** Of the entries that the owner made. What others asked for does not count. */
  bytes: number;
}

function asClientsSeeIt(contact: Contact): string {
  const { listed, address, label, groups, native, preApproved = false } = contact;
  const subscription = [isSubscribedTo(contact), isSubscriber(contact), awaitsContact(contact), preApproved];
  return listed ? JSON.stringify([address, label, groups, native, subscription]) : '';
}

/** Every roster, within one transaction. Each change takes its roster's next number and is announced after the commit. */
export class RosterStore {
  readonly #events = new Map<string, RosterEvent[]>();

  private constructor(private readonly transaction: Transaction) {}

  /** One lock for all: a change reaches into other users' rosters, and which ones shows only as it goes. */
  static async open(transaction: Transaction, bus: Bus): Promise<RosterStore> {
    await transaction.sql`select pg_advisory_xact_lock(${ROSTERS_LOCK})`;
    const store = new RosterStore(transaction);
    transaction.afterCommit(() => {
      for (const [userId, events] of store.#events) bus.publishList(roster.events(userId), events);
    });
    return store;
  }

  /** Makes the user's roster if need be, and returns its head. */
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

  /** The entries that others have for this user, and whether the user blocks their owners. */
  entriesFor({ id, name }: User): Promise<(Entry & { blocked: boolean })[]> {
    return this.transaction.sql`
      select user_id as "userId", contact, exists (
        select from roster_entries own
        where own.user_id = ${id} and own.key in (rosters.key, ${EVERYONE_KEY}) and own.blocked) as blocked
      from roster_entries theirs join rosters using (user_id)
      where theirs.key = ${contactKey({ name })} and user_id <> ${id}`;
  }

  /** Drops these users' rosters, and returns the entries of others that are tied to them. */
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

  /** With `renew`, the entry gets a new version even if clients would see no difference. */
  async change(
    userId: string,
    before: Contact,
    changes: Partial<Contact>,
    { renew = false, ...told }: Pick<RosterEvent, 'notice' | 'wholesale'> & { renew?: boolean } = {},
  ): Promise<Contact> {
    const { sql, write } = this.transaction;
    const contact = { ...before, ...changes };
    if (!awaitsOwner(contact)) contact.request = undefined;
    if (contact.state === 'none' && !contact.preApproved) contact.peerId = undefined;
    if (!renew && !told.notice && JSON.stringify(contact) === JSON.stringify(before)) return before;

    const [row] = await sql<{ head: number }>`
      update rosters set head = head + 1,
        last_removal = case when ${before.listed && !contact.listed} then head + 1 else last_removal end
      where user_id = ${userId} returning head`;
    if (!row) throw new Error(`${userId} has no roster`);
    if (renew || asClientsSeeIt(contact) !== asClientsSeeIt(before)) contact.version = row.head;

    if (isBlank(contact)) {
      write`delete from roster_entries where user_id = ${userId} and key = ${contact.key}`;
    } else {
      write`
        insert into roster_entries (user_id, key, peer_id, listed, asking, blocked, contact)
        values (${userId}, ${contact.key}, ${contact.peerId}, ${contact.listed}, ${awaitsOwner(contact)},
                ${contact.blocked ?? false}, ${json(contact)})
        on conflict (user_id, key) do update set peer_id = excluded.peer_id, listed = excluded.listed,
          asking = excluded.asking, blocked = excluded.blocked, contact = excluded.contact`;
    }
    const events = this.#events.get(userId) ?? [];
    this.#events.set(userId, events);
    events.push({ seq: row.head, contact, ...told });
    return contact;
  }
}
