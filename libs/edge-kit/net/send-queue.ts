// Queues one connection's output, and keeps to these rules:
//
// - Bytes go out in the order of the calls to `send` and `sendPages`.
// - What is sent within one tick of the event loop is joined into a single write.
// - A long answer is given as pages, and the next page is made only when the client has room for it. Whatever is sent
//   meanwhile is held until after the last page.
// - Memory is bounded. `onOverflow` is called when more than `maxBacklogBytes` wait in the socket or are held behind
//   pages. The newest output is not counted, so one large burst does not disconnect a client that keeps up.
// - An `onWritten` callback runs only after the operating system has taken its bytes. Direct messages count as
//   delivered by it, so it must never run for bytes that were dropped.

import type { Writable } from 'node:stream';

export type Bytes = Buffer | string;
export type Pages = Iterable<Bytes> | AsyncIterable<Bytes>;

/** An observer is told of each piece of output when it is queued, and of each write to the socket. */
export interface OutputObserver {
  queued(bytes: Bytes): void;
  wrote(bytes: Bytes): void;
}

const CONGESTED_BYTES = 64 * 1024;
/** One tick's output is joined for a single write. Past this size it is written early, and counts as unread. */
const MAX_JOINED_BYTES = 16 * 1024 * 1024;

type Held = { bytes: Bytes; onWritten?: () => void } | { pages: Pages; resolve(): void; reject(error: unknown): void };

export class SendQueue {
  #parts: Bytes[] = [];
  #partBytes = 0;
  #onWritten: (() => void)[] | undefined;
  /** The long answers and other output that wait behind the long answer being sent. Undefined while there is none. */
  #held: Held[] | undefined;
  #heldBytes = 0;
  #ended = false;

  constructor(
    public stream: Writable,
    private readonly maxBacklogBytes: number,
    private readonly onOverflow: () => void,
    private readonly observer?: OutputObserver,
    private readonly onFailure: (error: unknown) => void = () => stream.destroy(),
  ) {}

  get congested(): boolean {
    return this.#unread > CONGESTED_BYTES;
  }

  /** Whether the client is so far behind that it is halfway to being disconnected. */
  get backlogged(): boolean {
    return this.#unread > this.maxBacklogBytes / 2;
  }

  /** Whether the queue is congested or in the middle of a long answer. */
  get busy(): boolean {
    return (this.#held !== undefined || this.congested) && this.stream.writable;
  }

  /** Resolves once the client has taken the output that waits now, or has gone. */
  async cleared(): Promise<void> {
    this.flush();
    await this.sendPages([]);
    // The stream may hold bytes and yet never emit 'drain'. Yielding lets them go out before the caller asks again.
    await new Promise(setImmediate);
  }

  get #unread(): number {
    return this.#partBytes + this.#heldBytes + this.stream.writableLength;
  }

  send(bytes: Bytes, onWritten?: () => void): void {
    if (this.#ended) return;
    if (this.#held) {
      this.#held.push({ bytes, onWritten });
      this.#heldBytes += bytes.length;
      if (this.#heldBytes - bytes.length > this.maxBacklogBytes) this.onOverflow();
    } else {
      this.#append(bytes, onWritten);
    }
  }

  /** Sends `pages` as fast as the client reads them. What is sent meanwhile comes after the last page. */
  sendPages(pages: Pages): Promise<void> {
    if (this.#ended) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const idle = !this.#held;
      this.#held ??= [];
      this.#held.push({ pages, resolve, reject });
      if (idle) void this.#releaseHeld(this.#held);
    });
  }

  flush(): void {
    const parts = this.#parts;
    const onWritten = this.#onWritten;
    if (parts.length === 0) return;
    this.#parts = [];
    this.#partBytes = 0;
    this.#onWritten = undefined;
    if (!this.stream.writable) return;
    // The backlog is measured before this write, so that one large burst does not disconnect a client that keeps up.
    const behind = this.stream.writableLength > this.maxBacklogBytes;
    try {
      const bytes = joined(parts);
      this.observer?.wrote(bytes);
      this.stream.write(bytes, onWritten && ((error) => this.#written(error, onWritten)));
    } catch (error) {
      this.onFailure(error);
    }
    if (behind && !this.#ended) this.onOverflow();
  }

  /** Cuts long answers short, so that the output behind them goes out at once. */
  abandonPages(): void {
    const held = this.#held?.splice(0) ?? [];
    this.#held = undefined;
    for (const item of held) {
      if ('pages' in item) item.resolve();
      else this.#append(item.bytes, item.onWritten);
    }
  }

  end(): void {
    this.abandonPages();
    this.#ended = true;
    this.flush();
    this.stream.end();
  }

  #append(bytes: Bytes, onWritten?: () => void): void {
    if (this.#partBytes > MAX_JOINED_BYTES) this.flush();
    this.observer?.queued(bytes);
    if (this.#parts.push(bytes) === 1) setImmediate(flushQueue, this);
    this.#partBytes += bytes.length;
    if (!onWritten) return;
    this.#onWritten ??= [];
    this.#onWritten.push(onWritten);
  }

  #written(error: Error | null | undefined, callbacks: (() => void)[]): void {
    // A socket that is destroyed in the middle of a write reports no error for it.
    if (error || this.stream.destroyed) return;
    try {
      for (const callback of callbacks) callback();
    } catch (failure) {
      this.onFailure(failure);
    }
  }

  async #releaseHeld(held: Held[]): Promise<void> {
    for (let item = held.shift(); item; item = held.shift()) {
      if ('pages' in item) {
        await this.#writePages(item.pages, held).then(item.resolve, item.reject);
      } else {
        this.#heldBytes -= item.bytes.length;
        this.#append(item.bytes, item.onWritten);
      }
    }
    if (this.#held === held) this.#held = undefined;
  }

  async #writePages(pages: Pages, held: Held[]): Promise<void> {
    await this.#drained();
    for await (const page of pages) {
      if (this.#held !== held || !this.stream.writable) return;
      this.#append(page);
      await this.#drained();
    }
  }

  async #drained(): Promise<void> {
    if (this.#partBytes > CONGESTED_BYTES) this.flush();
    const { stream } = this;
    if (!stream.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        stream.off('drain', done).off('close', done);
        resolve();
      };
      stream.on('drain', done).on('close', done);
    });
  }
}

function flushQueue(sendQueue: SendQueue): void {
  sendQueue.flush();
}

function joined(parts: Bytes[]): Bytes {
  if (parts.length === 1 && parts[0] !== undefined) return parts[0];
  if (parts.every((part) => typeof part === 'string')) return parts.join('');
  return Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
}
