import type { Connection } from './connection.ts';
import { fellBehind } from './limits.ts';

/** The gaps shrink when so many frames wait that the last would be delayed by more than this. */
const LONGEST_DELAY_MS = 750;
const MAX_PACED_BYTES = 256 * 1024;

/** Leaves a gap between frames, for clients that take each read of their socket as exactly one frame. */
export class Pacer {
  readonly #queue: { frame: Buffer; onWritten?: () => void; dueBy: number }[] = [];
  #queuedBytes = 0;
  #inGap = false;

  constructor(
    private readonly connection: Pick<Connection, 'send' | 'close' | 'closed'>,
    private readonly gapMs: number,
    private readonly maxBacklogBytes: number,
  ) {}

  /** Queues frames. `onWritten` is called once the operating system has taken the last of them. */
  send(frames: Buffer[], onWritten?: () => void): void {
    if (frames.length === 0) onWritten?.();
    const dueBy = performance.now() + Math.max(LONGEST_DELAY_MS, 4 * this.gapMs);
    for (const [index, frame] of frames.entries()) {
      this.#queue.push({ frame, onWritten: index === frames.length - 1 ? onWritten : undefined, dueBy });
      this.#queuedBytes += frame.length;
    }
    if (this.gapMs === 0) this.flush();
    else if (!this.#inGap) this.#sendThenPause();
    // Our own gaps must not count as the client's backlog, so a long queue is handed to the connection at once.
    if (this.#queuedBytes > MAX_PACED_BYTES) this.flush();
    if (this.#queuedBytes > this.maxBacklogBytes) this.connection.close(fellBehind(this.maxBacklogBytes));
  }

  /** Sends every waiting frame at once and without gaps, as is needed before the connection closes. */
  flush(): void {
    while (this.#sendNext());
  }

  #sendNext(): boolean {
    const next = this.#queue.shift();
    if (!next) return false;
    this.#queuedBytes -= next.frame.length;
    this.connection.send(next.frame, next.onWritten);
    return true;
  }

  #sendThenPause(): void {
    this.#inGap = !this.connection.closed && this.#sendNext();
    if (!this.#inGap) return;
    const now = performance.now();
    while ((this.#queue[0]?.dueBy ?? now) < now) this.#sendNext();
    const gapMs = Math.min(this.gapMs, ((this.#queue.at(-1)?.dueBy ?? Infinity) - now) / (this.#queue.length + 1));
    // The connection writes at the end of this tick, and the gap counts from there.
    setImmediate(() => setTimeout(() => this.#sendThenPause(), gapMs));
  }
}
