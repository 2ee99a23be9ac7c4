import { setImmediate as endOfTick } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { KeyedSemaphore } from './keyed-semaphore.ts';
import { unavailable } from './transport.ts';

test('a crowd is let through a few at a time and in order, however long that takes', async () => {
  const semaphore = new KeyedSemaphore();
  const begun = [];
  let [underWay, most] = [0, 0];
  const attempt = async (number) => {
    begun.push(number);
    most = Math.max(most, ++underWay);
    await endOfTick();
    underWay--;
    return number;
  };
  const numbers = [...Array(200).keys()];
  expect(await Promise.all(numbers.map((number) => semaphore.take('a', 0, () => attempt(number))))).toEqual(numbers);
  expect(begun).toEqual(numbers);
  expect(most).toBe(32);
});

test('when the service falls silent, those whose patience has run out wait no longer', async () => {
  const semaphore = new KeyedSemaphore();
  const silence = vi.fn(() => endOfTick().then(() => Promise.reject(unavailable())));
  const impatient = Promise.allSettled(Array.from({ length: 200 }, () => semaphore.take('a', 0, silence)));
  const patient = semaphore.take('a', Number.POSITIVE_INFINITY, async () => 'late');
  expect(await semaphore.take('b', 0, async () => 'elsewhere')).toBe('elsewhere');
  expect((await impatient).map(({ reason }) => reason.code)).toEqual(Array(200).fill('unavailable'));
  expect(silence).toHaveBeenCalledTimes(32);
  expect(await patient).toBe('late');
});
