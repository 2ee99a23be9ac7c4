import { expect, test } from 'vitest';
import { AckQueue } from './ack-queue.ts';

test('counts wrap around at 2^32, and an old one changes nothing', () => {
  const queue = new AckQueue(100, 2 ** 32 - 2);
  const delivered = [];
  for (const text of ['a', 'b', 'c', 'd']) queue.add(text, () => delivered.push(text));
  queue.acknowledge(1);
  queue.acknowledge(2 ** 32 - 1);
  expect(delivered).toEqual(['a', 'b', 'c']);
  expect(queue.settled).toBe(false);
  expect(() => queue.acknowledge(3)).toThrow('more stanzas than were sent');
});

test('a full ledger forgets texts but no delivery, and is whole again once those are acknowledged', () => {
  const queue = new AckQueue(3);
  let delivered = false;
  queue.add('long', () => {
    delivered = true;
  });
  queue.add('b');
  expect(queue.whole).toBe(false);
  expect(delivered).toBe(false);
  queue.acknowledge(1);
  expect(queue.whole).toBe(true);
  expect(delivered).toBe(true);
  expect(queue.entries.map(({ text }) => text)).toEqual(['b']);
});
