// Reads a page of a numbered log, at a cost that depends on the page and not on the length of the log.

import { fitPayload } from '@partyline/bus';
import type { HistoryPage, HistoryQuery } from '@partyline/model';
import { pageSize } from './paging.ts';

const PROBES_PER_STEP = 16;
/** A search by time is widened by this many entries, because their times come from the clocks of several processes. */
const DISORDER = 100;

interface HistoryBounds {
  after: number;
  before: number;
  since: Date;
  until: Date;
  newest: boolean;
  /** This is one more than the page holds, so that the extra row shows whether there is more. */
  limit: number;
}

/** Tells how a log's numbers relate to time. */
export interface LogClock {
  head: number;
  /** For each number, returns the time of the first entry from there on, or null if there is none. */
  timesFrom(seqs: number[]): Promise<(number | null)[]>;
}

/**
 * Finds two numbers between which the log reaches `time`. Times rise with numbers, so searching the numbers does
 * the work of an index on time, which every message would have to pay for.
 */
async function bracket({ head, timesFrom }: LogClock, time: number): Promise<{ low: number; high: number }> {
  let [low, high] = [0, head + 1];
  while (high - low > PROBES_PER_STEP) {
    const step = (high - low) / (PROBES_PER_STEP + 1);
    const probes = Array.from({ length: PROBES_PER_STEP }, (_, index) => Math.floor(low + (index + 1) * step));
    const reached = (await timesFrom(probes)).findIndex((at) => at === null || at >= time);
    [low, high] = reached < 0 ? [probes.at(-1) ?? low, high] : [probes[reached - 1] ?? low, probes[reached] ?? high];
  }
  return { low: low - DISORDER, high: high + DISORDER };
}

/** Turns a history query into bounds, and has `read` fetch them. It must return the newest first if `newest` is set. */
export async function readHistory<Entry>(
  query: HistoryQuery,
  clock: LogClock,
  read: (bounds: HistoryBounds) => Promise<Entry[]>,
): Promise<HistoryPage<Entry>> {
  const { since, until, newest = false } = query;
  let { after = 0, before = Number.MAX_SAFE_INTEGER } = query;
  if (since !== undefined) after = Math.max(after, (await bracket(clock, since)).low);
  if (until !== undefined) before = Math.min(before, (await bracket(clock, until + 1)).high);

  const size = pageSize(query.limit);
  const time = (ms: number): Date => new Date(Math.min(Math.max(ms, 0), Date.UTC(9999, 0)));
  const rows = await read({
    after,
    before,
    since: time(since ?? 0),
    until: time(until ?? Infinity),
    newest,
    limit: size + 1,
  });
  const entries = fitPayload(rows.slice(0, size));
  return { entries: newest ? entries.reverse() : entries, more: entries.length < rows.length };
}
