import type { Unsubscribe } from '@partyline/bus';
import {
  awaitsOwner,
  blankContact,
  type Contact,
  isBlank,
  type RosterEvent,
  type RosterPage,
  roster,
} from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { Reconciler, Replica } from '../world/reconciler.ts';

export interface ContactChange extends Omit<RosterEvent, 'seq'> {
  /** The entry before the change. It is a blank contact if the roster knew nothing of the address. */
  previous: Contact;
}

/** A copy of one user's roster. After a lost event it is read again, and the differences become changes. */
export class RosterMirror implements Replica {
  /** The roster's version at its last removal of an entry. */
  lastRemoval = 0;
  #blockCount = 0;
  #entries: Map<string, Contact> | undefined;
  /** The number of the last event applied, or -1 until the first read. */
  #position = -1;
  /** The highest event number that is known to exist. */
  #head = 0;
  #reading: Promise<void> | undefined;
  #stopped = false;
  readonly #unsubscribe: Unsubscribe;

  /** `key` is the id of the roster's owner. */
  constructor(
    private readonly runtime: Runtime,
    private readonly reconciler: Reconciler,
    readonly key: string,
    private readonly listener: { rosterChanged(change: ContactChange): void },
  ) {
    this.#unsubscribe = runtime.bus.subscribe(roster.events(key), (events) => this.#receive(events));
    reconciler.add(this);
  }

  get all(): Contact[] {
    return [...(this.#entries?.values() ?? [])];
  }

  get hasBlocks(): boolean {
    return this.#blockCount > 0;
  }

  get(key: string): Contact | undefined {
    return this.#entries?.get(key);
  }

  /** Resolves once the copy has every change up to `head`. */
  async reach(head: number): Promise<void> {
    this.#head = Math.max(this.#head, head);
    while (this.#position < this.#head && !this.#stopped) {
      this.#reading ??= this.#read().finally(() => {
        this.#reading = undefined;
      });
      await this.#reading;
    }
  }

  reconcile(head: number): void {
    this.reach(head).catch((error) => this.runtime.report(error, 'reading a roster'));
  }

  stop(): void {
    this.#unsubscribe();
    this.#stopped = true;
    this.reconciler.remove(this);
  }

  #receive(events: RosterEvent[]): void {
    for (const { seq, contact, ...told } of events) {
      if (seq !== this.#position + 1) continue;
      this.#position = seq;
      if (!contact.listed && this.get(contact.key)?.listed) this.lastRemoval = seq;
      this.#apply(contact, told);
    }
    this.reconcile(events.at(-1)?.seq ?? 0);
  }

  #apply(contact: Contact, told: Pick<RosterEvent, 'notice' | 'wholesale'>): void {
    const previous = this.get(contact.key) ?? blankContact(contact.address);
    this.#blockCount += Number(contact.blocked ?? false) - Number(previous.blocked ?? false);
    this.#entries ??= new Map();
    if (isBlank(contact)) this.#entries.delete(contact.key);
    else this.#entries.set(contact.key, contact);
    this.listener.rosterChanged({ contact, previous, ...told });
  }

  async #read(): Promise<void> {
    const expected = this.#head;
    const { head, lastRemoval, contacts } = await this.#readWhole();
    // A roster whose head is below that of its own events has been deleted, so waiting for that number would never end.
    if (head < expected) this.#head = head;
    if (head <= this.#position) return;
    this.#position = head;
    this.lastRemoval = lastRemoval;

    const keys = new Set(contacts.map(({ key }) => key));
    const gone = this.all.filter(({ key }) => !keys.has(key));
    const now = [...gone.map(({ address }) => ({ ...blankContact(address), version: lastRemoval })), ...contacts];
    for (const contact of now.sort((one, other) => one.version - other.version)) {
      const known = this.get(contact.key);
      if (known && JSON.stringify(known) === JSON.stringify(contact)) continue;
      const asks = awaitsOwner(contact) && !(known && awaitsOwner(known));
      this.#apply(contact, asks ? { notice: { step: 'subscribe', native: contact.request } } : {});
    }
  }

  async #readWhole(): Promise<RosterPage> {
    const read = (afterKey?: string): Promise<RosterPage> =>
      this.runtime.bus.request(roster.read, { userId: this.key, afterKey });
    let whole = await read();
    while (whole.more) {
      const page = await read(whole.contacts.at(-1)?.key);
      whole = page.head === whole.head ? { ...page, contacts: [...whole.contacts, ...page.contacts] } : await read();
    }
    return whole;
  }
}
