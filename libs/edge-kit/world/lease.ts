import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Unsubscribe } from '@partyline/bus';
import { type Eviction, type LeaseTerms, leases, type Renewal } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';

const RETRY_MS = 500;
const ATTEMPTS = 8;

export interface LeaseListener {
  /** Is called when the lease has run out, so that the core has ended every session of this process. */
  lost(): void;
  renewed(): void;
  evict(eviction: Eviction): void;
}

/**
 * Shows the core that this process is alive, by renewing a lease every few seconds. Sessions, seats and guest names are
 * held under the lease's id, and the core clears them away when the renewals stop.
 */
export class Lease {
  id = randomUUID();
  #held = false;
  #confirmedAt = 0;
  #renewEveryMs = RETRY_MS;
  #unsubscribe: Unsubscribe | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly listener: LeaseListener,
  ) {}

  get healthy(): boolean {
    return this.#held && performance.now() - this.#confirmedAt < 3 * this.#renewEveryMs;
  }

  /** Takes the lease, waiting for as long as the core takes to come up, and then keeps renewing it. */
  async start(): Promise<void> {
    const { runtime } = this;
    const waiting = setTimeout(() => runtime.log.warn('waiting for the core services'), 2000);
    await this.#take(Number.POSITIVE_INFINITY).finally(() => clearTimeout(waiting));
    runtime.onStop(() => runtime.bus.request(leases.end, { leaseId: this.id }, { patienceMs: 0, timeoutMs: 1000 }));
    const renewNow = runtime.every(this.#renewEveryMs, 'renewing the lease', () => this.#renew());
    runtime.onStop(runtime.bus.onReconnect(renewNow));
    runtime.health.add('lease', () => this.healthy);
  }

  async #take(patienceMs: number): Promise<void> {
    const { bus } = this.runtime;
    this.#unsubscribe?.();
    this.#unsubscribe = bus.subscribe(leases.evictions(this.id), (eviction) => this.listener.evict(eviction));
    const holder = `${hostname()}:${process.pid}`;
    const terms: LeaseTerms = await bus.request(leases.take, { leaseId: this.id, holder }, { patienceMs });
    this.#renewEveryMs = terms.renewEveryMs;
    this.#held = true;
    this.#confirmedAt = performance.now();
  }

  async #renew(): Promise<void> {
    const { held, evictions } = await this.#askToRenew();
    if (held) {
      this.#held = true;
      this.#confirmedAt = performance.now();
      for (const eviction of evictions) this.listener.evict(eviction);
      this.listener.renewed();
      return;
    }
    // The next lease gets a new id, because the core may still be clearing away what was held under the old one.
    this.runtime.log.warn('the lease ran out; closing the connections that depended on it');
    this.#held = false;
    this.id = randomUUID();
    this.listener.lost();
    await this.#take(this.#renewEveryMs);
  }

  /** Sends staggered requests and returns the first answer, since a frozen core process never answers its share. */
  async #askToRenew(): Promise<Renewal> {
    const { bus } = this.runtime;
    // All attempts end before the next renewal is due, since that one would be skipped if this were still running.
    const roundMs = Math.floor(0.9 * this.#renewEveryMs);
    const answered = new AbortController();
    const attempts = Array.from({ length: ATTEMPTS }, async (_, index) => {
      const delayMs = Math.floor((index * roundMs) / ATTEMPTS);
      if (delayMs > 0) await sleep(delayMs, undefined, { signal: answered.signal });
      return bus.request(leases.renew, { leaseId: this.id }, { patienceMs: 0, timeoutMs: roundMs - delayMs });
    });
    try {
      return await Promise.any(attempts);
    } catch (error) {
      throw (error as AggregateError).errors[0];
    } finally {
      answered.abort();
    }
  }
}
