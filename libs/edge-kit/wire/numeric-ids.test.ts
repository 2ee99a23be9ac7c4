import { expect, test } from 'vitest';
import { NumericIds } from './numeric-ids.ts';

const [ann, bob, cy, di] = ['ann', 'bob', 'cy', 'di'].map((name) => ({ id: `id-${name}`, name, role: 'guest' }));

test('an id outlasts a rename and a departure', () => {
  const ids = new NumericIds(3);
  const reader = ids.open(() => false);
  expect([ann, bob, { ...ann, name: 'anna' }].map((user) => ids.idOf(user))).toEqual([1, 2, 1]);
  expect(reader.userIdFor(1)).toBe(ann.id);
  expect(() => reader.userIdFor(3)).toThrow('Nobody has the user number 3');
});

test('an id is never taken from someone who is listed', () => {
  const ids = new NumericIds(2);
  const reader = ids.open((userId) => userId !== bob.id);
  expect([ann, bob, cy, di, ann].map((user) => ids.idOf(user))).toEqual([1, 2, 2, undefined, 1]);
  reader.close();
  expect(ids.idOf(di)).toBe(1);
});

test('a client that may know the earlier holder is warned at each handover', () => {
  const ids = new NumericIds(1);
  const early = ids.open(() => false);
  ids.idOf(ann);
  ids.idOf(bob);
  expect(ids.open(() => false).userIdFor(1)).toBe(bob.id);
  expect(() => early.userIdFor(1)).toThrow('has passed to bob');
  expect(early.userIdFor(1)).toBe(bob.id);
  ids.idOf(cy);
  expect(() => early.userIdFor(1)).toThrow('has passed to cy');
});
