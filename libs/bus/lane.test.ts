import { lane, Refusal } from '@partyline/model';
import { eventually } from '@partyline/testkit';
import { expect, test, vi } from 'vitest';
import { Bus, Lane, LocalTransport, unavailable } from './index.ts';

function setUp(beforeAnswer = async (_batch) => {}) {
  const bus = new Bus(new LocalTransport(), () => {});
  const op = lane('test');
  const batches = [];
  bus.serve(op, async (batch) => {
    batches.push(batch);
    await beforeAnswer(batch);
    return batch.commands.map(({ input }) =>
      input === 'bad' ? { refusal: new Refusal('invalid', 'No') } : { value: input[0] },
    );
  });
  const inputs = () => batches.map(({ commands }) => commands.map(({ input }) => input[0]));
  return { sender: new Lane(bus, op), batches, inputs };
}

test('what arrives while a batch is in flight forms the next', async () => {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const { sender, inputs } = setUp(() => held);
  const results = [sender.send('say', 'a')];
  await eventually(() => expect(inputs()).toEqual([['a']]));
  results.push(sender.send('say', 'b'));
  await new Promise(setImmediate);
  results.push(sender.send('say', 'c'));
  release();
  expect(await Promise.all(results)).toEqual(['a', 'b', 'c']);
  expect(inputs()).toEqual([['a'], ['b', 'c']]);
});

test.for([
  { msPerTick: 1, first: 8 },
  { msPerTick: 4, first: 4 },
])('a batch waits for commands that keep coming every $msPerTick ms, but not for long', async (row, context) => {
  vi.useFakeTimers({ toFake: ['performance'] });
  context.onTestFinished(() => vi.useRealTimers());
  const { sender, inputs } = setUp();
  for (const letter of 'abcdefgh') {
    const nextTick = new Promise(setImmediate);
    void sender.send('say', letter);
    await nextTick;
    vi.advanceTimersByTime(row.msPerTick);
  }
  await sender.idle();
  expect(inputs()[0]).toHaveLength(row.first);
  expect(inputs().flat().join('')).toBe('abcdefgh');
});

test('a refusal fails only its own command', async () => {
  const { sender } = setUp();
  const results = await Promise.allSettled(['a', 'bad', 'c'].map((input) => sender.send('say', input)));
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
});

test('an unanswered batch is repeated under the same number', async () => {
  const { sender, batches } = setUp(async () => {
    if (batches.length < 3) throw unavailable();
  });
  await sender.send('say', 'a');
  await sender.send('say', 'b');
  expect(batches.map(({ number }) => number)).toEqual([1, 1, 1, 2]);
  expect(new Set(batches.map(({ laneId }) => laneId)).size).toBe(1);
});

test('a batch that is too large goes in parts, and only a command that can never fit is refused', async () => {
  const { sender, inputs } = setUp();
  const sizes = { a: 600_000, b: 600_000, c: 2_000_000, d: 1 };
  const results = await Promise.allSettled(
    Object.entries(sizes).map(([letter, size]) => sender.send('say', letter.repeat(size))),
  );
  expect(results.map((result) => result.value ?? result.reason.code)).toEqual(['a', 'b', 'too-large', 'd']);
  expect(inputs().flat()).toEqual(['a', 'b', 'd']);
});
