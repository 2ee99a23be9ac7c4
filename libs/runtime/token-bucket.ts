/** A rate limiter that allows `burst` tokens at once and `perSecond` in the long run. It needs no timer. */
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

  /** Returns the milliseconds until `count` tokens are available, or zero if they are now. */
  wait(count = 1): number {
    const now = this.now();
    this.#tokens = Math.min(this.burst, this.#tokens + ((now - this.#filledAt) / 1000) * this.perSecond);
    this.#filledAt = now;
    return Math.max(0, ((count - this.#tokens) / this.perSecond) * 1000);
  }

  /** Takes `count` tokens. If there are too few, it takes none and returns false. */
  take(count = 1): boolean {
    if (this.wait(count) > 0) return false;
    this.#tokens -= count;
    return true;
  }

  /**
   * Takes the tokens even if that leaves a debt, which is capped at a minute's worth. Returns the milliseconds until
   * the debt is repaid.
   */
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
    // A map keeps insertion order, so inserting the key anew leaves the least recently used key first.
    this.#buckets.delete(key);
    this.#buckets.set(key, bucket);
    if (this.#buckets.size > MAX_KEYS) this.#buckets.delete(this.#buckets.keys().next().value ?? '');
    return bucket;
  }
}

function performanceNow(): number {
  return performance.now();
}
