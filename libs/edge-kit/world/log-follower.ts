// Turns a numbered log's events, which the bus may lose, repeat or reorder, into an unbroken sequence.
//
// - Entries are applied in order, and each at most once.
// - A live event is applied only if it is the very next one and no read is under way. Any other only shows how far the
//   log goes, and what is missing is then read from the log. No event is buffered, so a slow reader costs no memory.
// - At most one read is under way, and reading goes on until the position has reached the head.
// - Losing the last event leaves no gap to notice, so the owner must also call `reach` with the log's head at times.

import type { LogPage } from '@partyline/model';

export interface LogSource<Entry> {
  read(after: number): Promise<LogPage<Entry>>;
  /** Is called once for each entry, in order. */
  apply(entry: Entry): void;
  /** Returns whether to pass over live entries, which are then read from the log at the reader's pace. */
  overloaded?(): boolean;
  /** Returns a promise if the next entry that was read from the log must wait for it. */
  pace?(): Promise<void> | undefined;
  /** Is called when a read has failed. The next event or call of `reach` tries again. */
  failed(error: unknown): void;
}

export class LogFollower<Entry extends { seq: number }> {
  /** The number of the last entry applied. It is undefined before `start` and after `stop`. */
  #position: number | undefined;
  /** The highest entry number that is known to exist. */
  #head = 0;
  #reading = false;

  constructor(private readonly source: LogSource<Entry>) {}

  /** Begins to apply the entries after `position`. Those that were announced before this call are read from the log. */
  start(position: number): void {
    this.#position = position;
    this.reach(position);
  }

  /** Stops applying entries, and returns the position from which `start` would go on. */
  stop(): number | undefined {
    const position = this.#position;
    this.#position = undefined;
    return position;
  }

  receive(entries: Entry[]): void {
    for (const entry of entries) {
      if (!this.#reading && this.#position === entry.seq - 1 && !this.source.overloaded?.()) this.#apply(entry);
    }
    this.reach(entries.at(-1)?.seq ?? 0);
  }

  /** Notes that the log goes at least as far as `head`, and reads whatever is missing. */
  reach(head: number): void {
    this.#head = Math.max(this.#head, head);
    if (!this.#reading && this.#behind) void this.#catchUp();
  }

  get #behind(): boolean {
    return this.#position !== undefined && this.#position < this.#head;
  }

  #apply(entry: Entry): void {
    this.#position = entry.seq;
    this.source.apply(entry);
  }

  async #catchUp(): Promise<void> {
    this.#reading = true;
    try {
      while (this.#position !== undefined && this.#behind) {
        const page = await this.source.read(this.#position);
        for (const entry of page.entries) {
          const pause = this.source.pace?.();
          if (pause) await pause;
          if (this.#position === undefined) return;
          this.#apply(entry);
        }
        if (this.#position === undefined) return;
        // A log that is shorter than its events claimed has been deleted, so reading on would never reach the head.
        if (page.through <= this.#position && page.entries.length === 0) this.#head = this.#position;
        else this.#head = Math.max(this.#head, page.head);
        this.#position = Math.max(this.#position, page.through);
      }
    } catch (error) {
      this.source.failed(error);
    } finally {
      this.#reading = false;
    }
  }
}
