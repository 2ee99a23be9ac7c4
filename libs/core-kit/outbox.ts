// A durable queue for work that must follow a commit, such as telling another service or another server.
//
// - An entry is written in the transaction that causes it, so it exists exactly if that transaction committed.
// - Entries are grouped by destination. A writer locks the destination's row before its entry gets an id, so within
//   one destination the ids rise in the order of the commits.
// - A consumer claims a destination for a limited time, which each delivery renews. It delivers the entries in order,
//   and deletes each once it has been delivered. If the consumer dies, its claim runs out and another takes over.
// - A failure holds back that destination alone, for a time that doubles with each failure.
// - Delivery is at least once. A crash, or a consumer that wakes after its claim has run out, repeats an entry. A
//   receiver can tell a repeat by its id, which is no higher than one that it has already seen.

import { randomUUID } from 'node:crypto';
import { json, refusalFor, type Transaction } from '@partyline/db';
import type { Core } from './core.ts';

const POLL_MS = 1000;
const DESTINATIONS_AT_ONCE = 16;
const FIRST_RETRY_MS = 500;

export interface OutboxEntry<Payload> {
  id: number;
  destination: string;
  payload: Payload;
  /** When delivery was first tried. That is after the entry's commit, and it is the same for every repeat. */
  firstTriedAt: number;
}

export interface OutboxConsumer<Payload> {
  /** Resolves once the entry has been delivered or given up on. If it rejects, the entry is tried again later. */
  deliver(entry: OutboxEntry<Payload>): Promise<unknown>;
  /** How long a claim lasts. It must exceed the time of one delivery, and is also the delay after a crash. */
  claimMs: number;
  /** The longest pause between two tries. */
  maxRetryMs: number;
}

export class Outbox<Payload> {
  readonly #deliveries = new Set<Promise<void>>();
  readonly #pollNow: () => void;

  /** `queue` names the kind of work. It is stored with each entry, so it must not change between versions. */
  constructor(
    private readonly core: Core,
    private readonly queue: string,
    private readonly consumer: OutboxConsumer<Payload>,
  ) {
    core.runtime.onStop(() => Promise.all(this.#deliveries));
    this.#pollNow = core.every(POLL_MS, `reading the outbox of ${queue}`, () => this.#poll());
  }

  /** A transaction that adds to several destinations must do so in sorted order, or two could deadlock. */
  add({ write }: Transaction, destination: string, payload: Payload): void {
    const { queue } = this;
    write`
      insert into outbox_destinations (queue, destination) values (${queue}, ${destination})
      on conflict (queue, destination) do update set failures = outbox_destinations.failures`;
    write`insert into outbox_entries (queue, destination, payload) values (${queue}, ${destination}, ${json(payload)})`;
  }

  /** Delivers to one destination now, unless it is claimed or has lately failed. Call it after the commit. Never rejects. */
  async flush(destination: string): Promise<void> {
    const claim = randomUUID();
    const claimed = await this.#claim(claim, 1, destination).catch((error) => this.#report(error));
    if (claimed?.length) await this.#startDelivery(destination, claim);
  }

  async #poll(): Promise<void> {
    const free = DESTINATIONS_AT_ONCE - this.#deliveries.size;
    if (free <= 0) return;
    const claim = randomUUID();
    const destinations = await this.#claim(claim, free);
    // If every free place was filled, more destinations may be due, and they should not wait for the next poll.
    const then = destinations.length === free ? this.#pollNow : undefined;
    for (const destination of destinations) void this.#startDelivery(destination, claim).then(then);
  }

  async #claim(claim: string, limit: number, only?: string): Promise<string[]> {
    const rows = await this.core.db.sql<{ destination: string }>`
      update outbox_destinations set claim = ${claim}, due_at = now() + ${this.consumer.claimMs}::int * interval '1 ms'
      where (queue, destination) in (
        select queue, destination from outbox_destinations
        where queue = ${this.queue} and due_at <= now() and (${only}::text is null or destination = ${only})
        order by due_at limit ${limit} for update skip locked)
      returning destination`;
    return rows.map(({ destination }) => destination);
  }

  #startDelivery(destination: string, claim: string): Promise<void> {
    const delivery: Promise<void> = this.#deliverAll(destination, claim)
      .catch((error) => {
        this.#report(error);
        return this.#postpone(destination, claim);
      })
      // If the database cannot be told either, the claim simply runs out.
      .catch((error) => this.#report(error))
      .finally(() => this.#deliveries.delete(delivery));
    this.#deliveries.add(delivery);
    return delivery;
  }

  async #deliverAll(destination: string, claim: string): Promise<void> {
    for (let delivered: number | undefined; ; ) {
      const entry = await this.#advance(destination, claim, delivered);
      if (!entry) return;
      await this.consumer.deliver(entry);
      delivered = entry.id;
    }
  }

  /** Acknowledges the entry `delivered`, renews the claim, and returns the next entry if this consumer may go on. */
  #advance(destination: string, claim: string, delivered?: number): Promise<OutboxEntry<Payload> | undefined> {
    const { queue, core } = this;
    const { stopping } = core.runtime;
    return core.db.transaction(async ({ sql, write }) => {
      // A process that is stopping gives up its claim, so that another need not wait for it to run out.
      const held = await sql`
        update outbox_destinations
        set due_at = now() + ${stopping ? 0 : this.consumer.claimMs}::int * interval '1 ms',
          failures = case when ${delivered}::bigint is null then failures else 0 end
        where queue = ${queue} and destination = ${destination} and claim = ${claim} returning 1`;
      write`delete from outbox_entries where queue = ${queue} and destination = ${destination} and id = ${delivered}`;
      if (held.length === 0 || stopping) return undefined;

      const [next] = await sql<OutboxEntry<Payload>>`
        update outbox_entries set first_tried_at = coalesce(first_tried_at, clock_timestamp())
        where queue = ${queue} and destination = ${destination}
          and id = (select min(id) from outbox_entries where queue = ${queue} and destination = ${destination})
        returning id, destination, payload, first_tried_at as "firstTriedAt"`;
      // This transaction holds the destination's lock, so no writer can be in the middle of adding an entry.
      if (!next) write`delete from outbox_destinations where queue = ${queue} and destination = ${destination}`;
      return next;
    });
  }

  async #postpone(destination: string, claim: string): Promise<void> {
    await this.core.db.sql`
      update outbox_destinations set claim = null, failures = failures + 1,
        due_at = now() + least(${FIRST_RETRY_MS}::int * 2 ^ least(failures, 30), ${this.consumer.maxRetryMs}::int) * interval '1 ms'
      where queue = ${this.queue} and destination = ${destination} and claim = ${claim}`;
  }

  #report(error: unknown): void {
    this.core.runtime.report(refusalFor(error) ?? error, `delivering ${this.queue}`);
  }
}
