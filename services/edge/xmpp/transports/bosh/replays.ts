import type { Answer } from './body.ts';

export interface Replay {
  readonly answer: Answer;
  /** The key of the request that it answers. */
  readonly key: string | undefined;
  readonly at: number;
  /** To be called once the client has the answer. */
  readonly delivered: (() => void)[];
  repeats: number;
}

export function confirm({ delivered }: Replay): void {
  for (const callback of delivered.splice(0)) callback();
}

/** The latest answers, for a client that repeats a request: XEP-0124, section 14.3. */
export class Replays {
  /** Of all the answers kept. */
  length = 0;
  readonly #byRid = new Map<number, Replay>();
  #acknowledged = 0;

  /** With `acks`, it keeps more than `size` while they are not acknowledged. */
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
