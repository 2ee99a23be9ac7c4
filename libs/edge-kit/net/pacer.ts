import type { Connection } from './connection.ts';
import { fellBehind } from './limits.ts';

/** The gaps shrink when so many frames wait that the last would be later than this. */
const LONGEST_DELAY_MS = 750;
const MAX_PACED_BYTES = 256 * 1024;

/** Leaves a gap between frames, for clients that take each read of their socket as exactly one frame. */
export class Pacer {
  readonly #queue: { frame: Buffer; onWritten?: () => void; dueBy: number }[] = [];
  #queuedBytes = 0;
  #resting = false;

  constructor(
    private readonly connection: Pick<Connection, 'send' | 'close' | 'closed'>,
    private readonly gapMs: number,
    private readonly maxBacklogBytes: number,
  ) {}

  /** `onWritten` is called once the system has taken the last of them. */
  send(frames: Buffer[], onWritten?: () => void): void {
    if (frames.length === 0) onWritten?.();
    const dueBy = performance.now() + Math.max(LONGEST_DELAY_MS, 4 * this.gapMs);
    for (const [index, frame] of frames.entries()) {
      this.#queue.push({ frame, onWritten: index === frames.length - 1 ? onWritten : undefined, dueBy });
      this.#queuedBytes += frame.length;
    }
    if (this.gapMs === 0) this.flush();
    else if (!this.#resting) this.#sendAndRest();
    // The reader is not to blame for our pauses. From here on, the connection judges whether it keeps up.
    if (this.#queuedBytes > MAX_PACED_BYTES) this.flush();
    if (this.#queuedBytes > this.maxBacklogBytes) this.connection.close(fellBehind(this.maxBacklogBytes));
  }

  /** Sends what waits without gaps, as the connection is about to close. */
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

  #sendAndRest(): void {
    this.#resting = !this.connection.closed && this.#sendNext();
    if (!this.#resting) return;
    const now = performance.now();
    while ((this.#queue[0]?.dueBy ?? now) < now) this.#sendNext();
    const gapMs = Math.min(this.gapMs, ((this.#queue.at(-1)?.dueBy ?? Infinity) - now) / (this.#queue.length + 1));
    // The connection writes at the end of this tick, and the gap counts from there.
    setImmediate(() => setTimeout(() => this.#sendAndRest(), gapMs));
  }
}
