import { expect, test } from 'vitest';
import { readHistory } from './history.ts';

/** A log of which every third entry has been deleted, and whose clock sometimes steps back a little. */
function logOf(head) {
  const all = Array.from({ length: head }, (_, index) => ({
    seq: index + 1,
    at: 10 * index - (index % 7 === 0 ? 25 : 0),
  }));
  const entries = all.filter(({ seq }) => seq % 3 !== 0);
  const within = ({ at }, since = 0, until = Infinity) => at >= since && at <= until;
  const log = {
    scanned: 0,
    expected: ({ since, until }) => entries.filter((entry) => within(entry, since, until)),
    read(query) {
      const timesFrom = async (seqs) => seqs.map((from) => entries.find(({ seq }) => seq >= from)?.at ?? null);
      return readHistory(query, { head, timesFrom }, async ({ after, before, since, until, limit }) => {
        const range = entries.filter(({ seq }) => seq > after && seq < before);
        log.scanned = range.length;
        return range.filter((entry) => within(entry, since.getTime(), until.getTime())).slice(0, limit);
      });
    },
  };
  return log;
}

test.for([
  { since: 0, until: 300 },
  { since: 500_000, until: 500_500 },
  { since: 999_700 },
  { since: 2_000_000 },
  { until: 45 },
])('%j finds exactly its entries, and looks at few others', async (query) => {
  const log = logOf(100_000);
  expect((await log.read(query)).entries).toEqual(log.expected(query));
  expect(log.scanned).toBeLessThan(300);
});
