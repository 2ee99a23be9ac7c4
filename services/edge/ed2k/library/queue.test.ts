import { expect, test, vi } from 'vitest';
import { UploadQueue } from './queue.ts';

function busyQueue() {
  const clock = { now: 0 };
  const call = vi.fn(async () => {});
  const queue = new UploadQueue({ slots: 1, places: 3, placesPerAddress: 2, call }, () => clock.now);
  const join = (userHash, address = '192.0.2.1') => {
    const [client, downloader] = [{ address, userHash, id: 1, port: 1 }, { begin: vi.fn() }];
    const rank = queue.ask(client, 'file', downloader);
    return { rank, begin: downloader.begin, hangUp: () => queue.release(client, downloader) };
  };
  return { clock, call, queue, join, holder: join('holder') };
}

test('one address cannot take every place, nor the place of another by using its hash', () => {
  const { join } = busyQueue();
  expect(join('a').rank).toBe(1);
  expect(join('b').rank).toBe(2);
  expect(join('c').rank).toBeUndefined();
  expect(join('a', '192.0.2.2').rank).toBe(3);
});

test('a client that does not answer its call is passed over, and stays first', async () => {
  const { call, join, holder } = busyQueue();
  join('absent').hangUp();
  const next = join('next');
  holder.hangUp();
  expect(next.begin).not.toHaveBeenCalled();
  await vi.waitFor(() => expect(next.begin).toHaveBeenCalled());
  expect(call).toHaveBeenCalledOnce();
  expect(join('last').rank).toBe(2);
  expect(join('absent').rank).toBe(1);
});

test('a place is kept for an hour after the last re-ask', () => {
  const { clock, queue, join } = busyQueue();
  join('silent').hangUp();
  join('asking', '192.0.2.2').hangUp();
  clock.now = 3_000_000;
  expect(queue.renew('192.0.2.2', 'file')).toBe(2);
  clock.now = 4_000_000;
  queue.dropExpired();
  expect(queue.renew('192.0.2.1', 'file')).toBeUndefined();
  expect(queue.renew('192.0.2.2', 'file')).toBe(1);
});
