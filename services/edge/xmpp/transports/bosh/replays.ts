import type { Answer } from './body.ts';

export interface Replay {
  readonly answer: Answer;
  /** The key of the request that it answers. */
  readonly key: string | undefined;
  readonly at: number;
  /** The callbacks to call once the client has the answer. */
  readonly delivered: (() => void)[];
  repeats: number;
}

export function confirm({ delivered }: Replay): void {
  for (const callback of delivered.splice(0)) callback();
}

/** The latest answers, for a client that repeats a request: XEP-0124, section 14.3. */
export class Replays {
  /** The length of all kept answers together. */
  length = 0;
  readonly #byRid = new Map<number, Replay>();
  #acknowledged = 0;

  /** Keeps the last `size` answers. With `acks`, it also keeps older ones until they are acknowledged. */
  constructor(
    private readonly size: number,
    private readonly acks: boolean,
  ) {}

  get(rid: number): Replay | undefined {
    return this.#byRid.get(rid);
  }

  add(rid: number, replay: Replay): void {
    this.#byRid.set(rid, replay);
    this.length += replay.answer.text.length;
    this.#trim();
  }

  acknowledge(through: number): void {
    this.#acknowledged = Math.max(this.#acknowledged, through);
    for (const [rid, replay] of this.#byRid) if (rid <= through) confirm(replay);
    this.#trim();
  }

  #trim(): void {
    for (const [rid, { answer }] of this.#byRid) {
      if (this.#byRid.size <= this.size || (this.acks && rid > this.#acknowledged)) return;
      this.#byRid.delete(rid);
      this.length -= answer.text.length;
    }
  }
}
