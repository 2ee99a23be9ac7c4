import { setTimeout as sleep } from 'node:timers/promises';
import { type Receiver, type Transport, type Unsubscribe, unavailable } from '@partyline/bus';

/**
 * The ways in which a message can go wrong:
 * - `lose` drops it.
 * - `lose-reply` lets a request take effect, but tells its sender that it failed.
 * - `late-copy` delivers it, and again a little later.
 * - `delay` delivers it only a little later. A request's sender is told that it failed.
 * - `swallow` drops it and leaves a request's sender waiting, as a frozen process does.
 */
export type Fault = 'lose' | 'lose-reply' | 'late-copy' | 'delay' | 'swallow';

const LATE_MS = 30;

/** A bus that misbehaves as `fault` tells it to. */
export class FaultyTransport implements Transport {
  fault: (subject: string) => Fault | undefined = () => undefined;
  #inner!: Transport;

  /** Puts this transport around the real one. Pass it as the `wrapTransport` option. */
  readonly wrap = (inner: Transport): Transport => {
    this.#inner = inner;
    return this;
  };

  get local(): boolean {
    return this.#inner.local;
  }

  publish(subject: string, payload: string): void {
    const fault = this.fault(subject);
    if (fault === 'delay' || fault === 'late-copy') setTimeout(() => this.#inner.publish(subject, payload), LATE_MS);
    if (fault === undefined || fault === 'late-copy') this.#inner.publish(subject, payload);
  }

  async request(subject: string, payload: string, timeoutMs: number): Promise<string> {
    const fault = this.fault(subject);
    const send = (): Promise<string> => this.#inner.request(subject, payload, timeoutMs);
    if (fault === 'delay' || fault === 'late-copy') setTimeout(() => void send().catch(() => {}), LATE_MS);
    if (fault === 'swallow') await sleep(timeoutMs);
    if (fault === 'lose' || fault === 'delay' || fault === 'swallow') throw unavailable();
    const reply = await send();
    if (fault === 'lose-reply') throw unavailable();
    return reply;
  }

  async flush(): Promise<void> {
    if (this.fault('flush') === 'lose') throw unavailable();
    await this.#inner.flush();
  }

  subscribe(subject: string, receive: Receiver): Unsubscribe {
    return this.#inner.subscribe(subject, receive);
  }

  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe {
    return this.#inner.serve(subject, answer);
  }

  onReconnect(listener: () => void): Unsubscribe {
    return this.#inner.onReconnect(listener);
  }

  close(): Promise<void> {
    return this.#inner.close();
  }
}

/** Returns a generator of numbers from 0 to 1, which are the same for the same seed. */
export function seededRandom(seed: number): () => number {
  let state = seed >>> 0;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}
