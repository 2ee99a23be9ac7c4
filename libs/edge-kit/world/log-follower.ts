import type { LogPage } from '@partyline/model';

export interface LogSource<Entry> {
  read(after: number): Promise<LogPage<Entry>>;
  /** Called once for each entry, in order. */
  apply(entry: Entry): void;
  /** While this is true, live entries are passed over, and read from the log later at the reader's pace. */
  overloaded?(): boolean;
  /** A promise holds back the next entry that was read from the log. */
  pace?(): Promise<void> | undefined;
  /** Reading failed. The next event or comparison of heads tries again. */
  failed(error: unknown): void;
}

/** Makes a numbered log's events, which the bus may lose, repeat or reorder, into an unbroken sequence. */
export class LogFollower<Entry extends { seq: number }> {
  /** The last number applied. Undefined before `start` and after `stop`. */
  #position: number | undefined;
  /** The highest number known to exist. */
  #head = 0;
  #reading = false;

  constructor(private readonly source: LogSource<Entry>) {}

  /** Events that came before this are not kept: those after `position` are read from the log. */
  start(position: number): void {
    this.#position = position;
    this.reach(position);
  }

  /** Returns the position from which `start` would go on. */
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

  /** Tells it that the log goes at least as far as `head`. */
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
        // A log that is shorter than its events claimed has been dropped, and will never get there.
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
