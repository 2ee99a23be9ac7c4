import { eventually } from '@partyline/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LogFollower } from './log-follower.ts';

function follow(seqs, { failures = 0 } = {}) {
  const state = { applied: [], reads: 0 };
  const head = Math.max(...seqs);
  const follower = new LogFollower({
    async read(after) {
      if (++state.reads <= failures) throw new Error('outage');
      const entries = seqs.filter((seq) => seq > after).slice(0, 3);
      return { entries: entries.map((seq) => ({ seq })), through: entries.at(-1) ?? head, head };
    },
    apply: ({ seq }) => state.applied.push(seq),
    failed: () => {},
  });
  follower.start(0);
  return { follower, state };
}

const tick = () => new Promise(setImmediate);

test('events in order need no read', () => {
  const { follower, state } = follow([1, 2, 3]);
  follower.receive([{ seq: 1 }, { seq: 2 }]);
  follower.receive([{ seq: 2 }, { seq: 3 }]);
  expect(state).toEqual({ applied: [1, 2, 3], reads: 0 });
});

test('whatever the bus loses, repeats or reorders, each entry is applied once and in order', async () => {
  const all = Array.from({ length: 12 }, (_, index) => index + 1);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.constantFrom(...all), fc.boolean()), { maxLength: 30 }), async (arrivals) => {
      const { follower, state } = follow(all);
      for (const [seq, pause] of arrivals) {
        follower.receive([{ seq }]);
        if (pause) await Promise.resolve();
      }
      follower.reach(12);
      await tick();
      expect(state.applied).toEqual(all);
    }),
    { seed: 1 },
  );
});

test('deleted entries are stepped over', async () => {
  const { follower, state } = follow([1, 5, 6]);
  follower.reach(6);
  await eventually(() => expect(state.applied).toEqual([1, 5, 6]));
});

test('a failed read is tried again at the next comparison', async () => {
  const { follower, state } = follow([1, 2], { failures: 1 });
  follower.receive([{ seq: 2 }]);
  await tick();
  expect(state.applied).toEqual([]);
  follower.reach(2);
  await eventually(() => expect(state.applied).toEqual([1, 2]));
});

test('a log that never reaches the claimed head is not read for ever', async () => {
  const { follower, state } = follow([1]);
  follower.reach(9);
  await tick();
  expect(state).toEqual({ applied: [1], reads: 2 });
});
