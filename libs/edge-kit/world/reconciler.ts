import type { Bus } from '@partyline/bus';
import type { Operation } from '@partyline/model';

const KEYS_PER_REQUEST = 5000;

/** This process's copy of something that the core keeps, such as a room's log or a user's roster. */
export interface Replica {
  /** What the core knows the original by. */
  readonly key: string;
  /** Takes the core's digest of the original, such as a log's head. The replica repairs itself if it differs. */
  reconcile(digest: number): void;
}

/**
 * Finds replicas that have missed an event. A lost event shows as a gap only when another follows it, so the loss of
 * the last one would go unnoticed if nobody asked the core now and then.
 */
export class Reconciler {
  /** The replica that was checked longest ago comes first. */
  readonly #replicas = new Set<Replica>();

  /** `perRound` bounds the work of one round, so that idle sessions add no load. */
  constructor(
    private readonly bus: Bus,
    private readonly digests: Operation<string[], number[]>,
    private readonly perRound = Number.POSITIVE_INFINITY,
  ) {}

  add(replica: Replica): void {
    this.#replicas.add(replica);
  }

  remove(replica: Replica): void {
    this.#replicas.delete(replica);
  }

  /** Checks up to `limit` replicas, beginning with those whose last check is oldest. */
  async round(limit = this.perRound): Promise<void> {
    const due: Replica[] = [];
    for (const replica of this.#replicas) if (due.push(replica) >= limit) break;
    while (due.length > 0) await this.#check(due.splice(0, Math.min(this.perRound, KEYS_PER_REQUEST)));
  }

  async #check(replicas: Replica[]): Promise<void> {
    const keys = replicas.map(({ key }) => key);
    const digests = await this.bus.request(this.digests, keys, { patienceMs: 0 });
    for (const [index, replica] of replicas.entries()) {
      // Adding it again moves it to the end. One that was removed during the request stays out.
      if (!this.#replicas.delete(replica)) continue;
      this.#replicas.add(replica);
      replica.reconcile(digests[index] ?? 0);
    }
  }
}
