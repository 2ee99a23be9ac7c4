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
}

function performanceNow(): number {
  return performance.now();
}
