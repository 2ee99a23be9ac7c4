/** Allows `burst` at once and `perSecond` in the long run. It needs no timer. */
export class TokenBucket {
  #tokens: number;
  #filledAt: number;

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
    private readonly now: () => number = performanceNow,
  ) {
    this.#tokens = burst;
    this.#filledAt = now();
  }

  /** Milliseconds until `count` tokens are there; zero when they are. */
  wait(count = 1): number {
    const now = this.now();
    this.#tokens = Math.min(this.burst, this.#tokens + ((now - this.#filledAt) / 1000) * this.perSecond);
    this.#filledAt = now;
    return Math.max(0, ((count - this.#tokens) / this.perSecond) * 1000);
  }

  /** False, and nothing taken, when there are too few. */
  take(count = 1): boolean {
    if (this.wait(count) > 0) return false;
    this.#tokens -= count;
    return true;
  }

  /** Takes the tokens even if that leaves a debt, of at most a minute's worth. Returns the milliseconds until it is repaid. */
  borrow(count: number): number {
    this.wait();
    this.#tokens = Math.max(this.#tokens - count, -60 * this.perSecond);
    return this.wait(0);
  }
}

const MAX_KEYS = 50_000;

/** A bucket for each key, such as an address. When there are too many, the one unused for longest is forgotten. */
export class TokenBuckets {
  readonly #buckets = new Map<string, TokenBucket>();

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {}

  of(key: string): TokenBucket {
    const bucket = this.#buckets.get(key) ?? new TokenBucket(this.perSecond, this.burst);
    // A map keeps the order of entry, so entering the key anew leaves the stalest one first.
    this.#buckets.delete(key);
    this.#buckets.set(key, bucket);
    if (this.#buckets.size > MAX_KEYS) this.#buckets.delete(this.#buckets.keys().next().value ?? '');
    return bucket;
  }
}

function performanceNow(): number {
  return performance.now();
}
