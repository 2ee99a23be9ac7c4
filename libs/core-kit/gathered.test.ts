import { unavailable } from '@partyline/bus';
import { expect, test, vi } from 'vitest';
import { gathered } from './gathered.ts';

test('those who ask together share a query, and a latecomer waits for the next', async () => {
  let latecomer;
  const read = vi.fn(async (keys) => {
    latecomer ??= double(3);
    return keys.map((key) => 2 * key);
  });
  const double = gathered(read);
  expect(await Promise.all([double(1), double(2)])).toEqual([2, 4]);
  expect(await latecomer).toBe(6);
  expect(read.mock.calls).toEqual([[[1, 2]], [[3]]]);
});

test('a key that breaks the query fails alone', async () => {
  const parse = gathered(async (keys) => keys.map((key) => JSON.parse(key)));
  const outcomes = await Promise.allSettled(['1', '{', '3'].map(parse));
  expect(outcomes.map(({ value, reason }) => value ?? reason.name)).toEqual([1, 'SyntaxError', 3]);
});

test('an outage fails them all at once', async () => {
  const read = vi.fn(() => Promise.reject(unavailable()));
  const outcomes = await Promise.allSettled([1, 2].map(gathered(read)));
  expect(outcomes.map(({ reason }) => reason.code)).toEqual(['unavailable', 'unavailable']);
  expect(read).toHaveBeenCalledOnce();
});
