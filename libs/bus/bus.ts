// Carries typed requests and events between services, as JSON over a transport.
//
// - An event is sent once, and may be lost. A subscriber that must miss nothing repairs gaps from a log.
// - A request that meets `unavailable` is repeated until its patience runs out, so it may be handled more than once. An
//   operation must therefore be idempotent; changes that are not go through a `Lane`.
// - At most 32 requests to one subject are under way at a time, and the rest wait in this process.
// - A handler's refusal reaches the caller as it is. Any other exception is reported as a bug, and the caller gets the
//   refusal `internal`.
// - No payload exceeds `MAX_PAYLOAD_BYTES`, on any transport. A larger one is refused as `too-large`.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  isRefusal,
  type Operation,
  type Outcome,
  type Page,
  type PageRequest,
  Refusal,
  type Topic,
  unwrap,
} from '@partyline/model';
import { KeyedSemaphore } from './keyed-semaphore.ts';
import { checkPayload, encodePayload } from './payload.ts';
import type { Transport, Unsubscribe } from './transport.ts';

const ATTEMPT_TIMEOUT_MS = 3000;
/** A user is promised an answer within ten seconds, and the refusal must still travel back. */
export const DEFAULT_PATIENCE_MS = 9000;
const SHORTEST_ATTEMPT_MS = 300;
const LONGEST_RETRY_DELAY_MS = 500;

export interface RequestOptions {
  /** How long to keep trying while the service is unavailable. Zero means a single attempt. */
  patienceMs?: number;
  /** How long one attempt may take. */
  timeoutMs?: number;
}

export class Bus {
  readonly counts = { published: 0, received: 0, requested: 0, served: 0 };
  readonly #answering = new Set<Promise<string>>();
  readonly #semaphore = new KeyedSemaphore();
  #retrying = true;

  constructor(
    private readonly transport: Transport,
    private readonly reportBug: (error: unknown, subject: string) => void,
  ) {}

  get local(): boolean {
    return this.transport.local;
  }

  publish<Event>({ subject }: Topic<Event>, event: Event): void {
    this.transport.publish(subject, encodePayload(event));
    this.counts.published++;
  }

  /** Publishes a list in as many pieces as the payload limit requires. */
  publishList<Item>(topic: Topic<Item[]>, items: Item[]): void {
    this.publishEncoded(topic, items.map(encodePayload));
  }

  /** Does what `publishList` does, for items that are already JSON. */
  publishEncoded(topic: Topic<unknown[]>, items: string[]): void {
    try {
      this.transport.publish(topic.subject, checkPayload(`[${items.join()}]`));
      this.counts.published++;
    } catch (error) {
      if (!isRefusal(error, 'too-large') || items.length < 2) throw error;
      const half = items.length >> 1;
      this.publishEncoded(topic, items.slice(0, half));
      this.publishEncoded(topic, items.slice(half));
    }
  }

  /** Calls `receive` with each event. A topic with `*` for its id covers all ids, and `subject` tells them apart. */
  subscribe<Event>(topic: Topic<Event>, receive: (event: Event, subject: string) => void): Unsubscribe {
    return this.transport.subscribe(topic.subject, (payload, subject) => {
      this.counts.received++;
      try {
        receive(JSON.parse(payload), subject);
      } catch (error) {
        this.reportBug(error, subject);
      }
    });
  }

  /**
   * Resolves with the reply. It rejects with the service's refusal, or with `unavailable` once patience has run out.
   */
  async request<Request, Reply>(
    { subject, removes }: Operation<Request, Reply>,
    request: NoInfer<Request>,
    { patienceMs = DEFAULT_PATIENCE_MS, timeoutMs = ATTEMPT_TIMEOUT_MS }: RequestOptions = {},
  ): Promise<Reply> {
    const payload = encodePayload(request);
    const giveUpAt = performance.now() + patienceMs;
    let repeating = false;
    const attempt = (): Promise<string> => {
      this.counts.requested++;
      const patienceLeftMs = Math.max(Math.ceil(giveUpAt - performance.now()), SHORTEST_ATTEMPT_MS);
      return this.transport.request(subject, payload, repeating ? Math.min(timeoutMs, patienceLeftMs) : timeoutMs);
    };
    for (let delay = 25; ; delay = Math.min(delay * 2, LONGEST_RETRY_DELAY_MS)) {
      try {
        return unwrap<Reply>(JSON.parse(await this.#semaphore.take(subject, giveUpAt, attempt)));
      } catch (error) {
        // The thing is gone because an earlier attempt removed it, and only that attempt's answer was lost.
        if (repeating && removes && isRefusal(error, 'not-found')) return undefined as Reply;
        if (!isRefusal(error, 'unavailable') || !this.#retrying || performance.now() >= giveUpAt) throw error;
        repeating = true;
        await sleep(Math.min(delay, giveUpAt - performance.now()));
      }
    }
  }

  /** Yields every page of a list, requesting each when the one before has been used. */
  async *pages<Request extends PageRequest, Item>(
    operation: Operation<Request, Page<Item>>,
    request: NoInfer<Request>,
  ): AsyncGenerator<Item[]> {
    let page = await this.request(operation, request);
    yield page.items;
    while (page.next !== null) {
      page = await this.request(operation, { ...request, cursor: page.next });
      yield page.items;
    }
  }

  serve<Request, Reply>(
    { subject }: Operation<Request, Reply>,
    handle: (request: Request) => Promise<NoInfer<Reply>>,
  ): Unsubscribe {
    const answer = async (payload: string): Promise<string> => {
      try {
        return encodePayload({ value: await handle(JSON.parse(payload)) } satisfies Outcome<Reply>);
      } catch (error) {
        if (!isRefusal(error)) this.reportBug(error, subject);
        return encodePayload({ refusal: isRefusal(error) ? error : internalError() });
      }
    };
    return this.transport.serve(subject, (payload) => {
      this.counts.served++;
      const reply = answer(payload).finally(() => this.#answering.delete(reply));
      this.#answering.add(reply);
      return reply;
    });
  }

  flush(): Promise<void> {
    return this.transport.flush();
  }

  onReconnect(listener: () => void): Unsubscribe {
    return this.transport.onReconnect(listener);
  }

  /** Limits every request to one attempt from now on, so that stopping never waits for a service that is gone. */
  stopRetrying(): void {
    this.#retrying = false;
  }

  /** Resolves when the requests being handled have been answered. */
  async answered(): Promise<void> {
    await Promise.all(this.#answering);
  }

  close(): Promise<void> {
    this.stopRetrying();
    return this.transport.close();
  }
}

export function internalError(): Refusal {
  return new Refusal('internal', 'The server failed to do that; its log says why');
}
