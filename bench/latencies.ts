const STEP = Math.log(1.01);

/** A histogram whose buckets are 1% apart, from a microsecond up. */
export class Latencies {
  count = 0;
  readonly #buckets = new Uint32Array(2100);

  add(milliseconds: number): void {
    const bucket = Math.round(Math.log(Math.max(1, milliseconds * 1000)) / STEP);
    this.#buckets[bucket] = (this.#buckets[bucket] ?? 0) + 1;
    this.count++;
  }

  get figures(): { 'p50 ms': number; 'p99 ms': number } {
    return { 'p50 ms': this.#percentile(0.5), 'p99 ms': this.#percentile(0.99) };
  }

  #percentile(share: number): number {
    let seen = 0;
    const bucket = this.#buckets.findIndex((size) => {
      seen += size;
      return seen >= this.count * share;
    });
    return Math.exp(bucket * STEP) / 1000;
  }
}
