import type { Connection } from './connection.ts';
import { fellBehind } from './limits.ts';

/** Leaves a gap between frames, for clients that take each read of their socket as exactly one frame. */
export class Pacer {
  readonly #queue: { frame: Buffer; onWritten?: () => void }[] = [];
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
    for (const [index, frame] of frames.entries()) {
      this.#queue.push({ frame, onWritten: index === frames.length - 1 ? onWritten : undefined });
      this.#queuedBytes += frame.length;
    }
    if (this.gapMs === 0) this.flush();
    else if (!this.#resting) this.#sendAndRest();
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
    // The connection writes at the end of this tick, and the gap counts from there.
    if (this.#resting) setImmediate(() => setTimeout(() => this.#sendAndRest(), this.gapMs));
  }
}
