import { expect, test } from 'vitest';
import { Ledger } from './ledger.ts';

test('counts wrap around at 2^32, and an old one changes nothing', () => {
  const ledger = new Ledger(100, 2 ** 32 - 2);
  const delivered = [];
  for (const text of ['a', 'b', 'c', 'd']) ledger.add(text, () => delivered.push(text));
  ledger.acknowledge(1);
  ledger.acknowledge(2 ** 32 - 1);
  expect([delivered, ledger.settled]).toEqual([['a', 'b', 'c'], false]);
  expect(() => ledger.acknowledge(3)).toThrow('more stanzas than were sent');
});

test('a full ledger forgets texts but no delivery, and is whole again once those are acknowledged', () => {
  const ledger = new Ledger(3);
  let delivered = false;
  ledger.add('long', () => {
    delivered = true;
  });
  ledger.add('b');
  expect([ledger.whole, delivered]).toEqual([false, false]);
  ledger.acknowledge(1);
  expect([ledger.whole, delivered, ledger.entries.map(({ text }) => text)]).toEqual([true, true, ['b']]);
});
