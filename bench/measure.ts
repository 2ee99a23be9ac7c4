import type { Counts, Server } from './servers.ts';
import { usageOf, withDescendants } from './usage.ts';

/** The results of one run, by column heading. Servers are compared on the first column. */
export type Figures = Record<string, number>;

/** The key of a figure that is not shown as a column: the share of one core that the load generator used. */
export const GENERATOR_SHARE = 'generator';

export interface Load {
  title: string;
  accounts: number;
  /** Whether the load needs more than XMPP, so that the other servers cannot run it. */
  partylineOnly?: boolean;
  needsFreshServer?: boolean;
  run(server: Server, seconds: number): Promise<Figures>;
}

export interface Cost {
  seconds: number;
  cpuMs: number;
  memoryKiB: number;
  growthKiB: number;
  generatorShare: number;
}

/** Runs `work`. Returns its result, and what the server, its database and its bus spent meanwhile. */
export async function measure<Result>(server: Server, work: () => Promise<Result>): Promise<[Result, Cost]> {
  const before = usageOf(withDescendants(server.pids));
  const ownBefore = process.cpuUsage();
  const began = performance.now();
  const result = await work();
  const ms = performance.now() - began;
  const own = process.cpuUsage(ownBefore);
  const after = usageOf(withDescendants(server.pids));
  const cost = {
    seconds: ms / 1000,
    cpuMs: after.cpuMs - before.cpuMs,
    memoryKiB: after.memoryKiB,
    growthKiB: after.memoryKiB - before.memoryKiB,
    generatorShare: (own.user + own.system) / 1000 / ms,
  };
  return [result, cost];
}

/** Runs `work`, and returns how far Partyline's counters rose meanwhile. */
export async function count(server: Server, work: () => Promise<unknown>): Promise<Counts> {
  const before = await server.counts?.();
  await work();
  const after = await server.counts?.();
  if (!before || !after) throw new Error('This server keeps no counts');
  return { busMessages: after.busMessages - before.busMessages, statements: after.statements - before.statements };
}

const BUCKET_STEP = Math.log(1.01);

/** A histogram whose buckets are 1% apart, from a microsecond up. */
export class Latencies {
  count = 0;
  readonly #buckets = new Uint32Array(2100);

  add(milliseconds: number): void {
    const bucket = Math.round(Math.log(Math.max(1, milliseconds * 1000)) / BUCKET_STEP);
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
    return Math.exp(bucket * BUCKET_STEP) / 1000;
  }
}
