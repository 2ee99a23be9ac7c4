import { Writable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { SendQueue } from './send-queue.ts';

const tick = () => new Promise(setImmediate);

/** A reader who takes one write each time `read` is called. */
function setUp(maxBacklog = 1_000_000) {
  const writes = [];
  const waiting = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      writes.push(String(chunk));
      waiting.push(done);
    },
  });
  const overflowed = vi.fn();
  const read = async () => {
    waiting.shift()?.();
    await tick();
    await tick();
  };
  return { sendQueue: new SendQueue(stream, maxBacklog, overflowed), stream, writes, read, overflowed };
}

test("a tick's output is one write, and counts as written only once the system took it", async () => {
  const { sendQueue, writes, read } = setUp();
  const written = vi.fn();
  sendQueue.send('a');
  sendQueue.send(Buffer.from('b'), written);
  await tick();
  expect(writes).toEqual(['ab']);
  expect(written).not.toHaveBeenCalled();
  await read();
  expect(written).toHaveBeenCalledOnce();
});

test('what a broken connection never took does not count as written', async () => {
  const { sendQueue, stream, read } = setUp();
  const written = vi.fn();
  sendQueue.send('a', written);
  await tick();
  stream.destroy();
  await read();
  expect(written).not.toHaveBeenCalled();
});

test("pages are made at the reader's pace, and later output waits behind them", async () => {
  const { sendQueue, writes, read, overflowed } = setUp(150_000);
  let made = 0;
  const sent = sendQueue.sendPages(
    (function* () {
      while (made < 5) yield String(made++).repeat(100_000);
    })(),
  );
  sendQueue.send('after');
  await tick();
  expect(made).toBe(1);
  for (let page = 0; page < 6; page++) await read();
  await sent;
  expect(writes.map((text) => text.slice(0, 5))).toEqual(['00000', '11111', '22222', '33333', '44444', 'after']);
  expect(overflowed).not.toHaveBeenCalled();
});

test('the rest of a long answer is not made once the connection has broken', async () => {
  const { sendQueue, stream } = setUp();
  let made = 0;
  const sent = sendQueue.sendPages(
    (function* () {
      while (made < 100) yield String(made++).repeat(100_000);
    })(),
  );
  await tick();
  stream.destroy();
  await sent;
  expect(made).toBeLessThanOrEqual(2);
});

test('one large burst is allowed, but not more on top of it', async () => {
  const { sendQueue, overflowed } = setUp(10);
  sendQueue.send('x'.repeat(100));
  await tick();
  expect(overflowed).not.toHaveBeenCalled();
  sendQueue.send('y');
  await tick();
  expect(overflowed).toHaveBeenCalledOnce();
});

test('what waits behind pages is capped too', () => {
  const { sendQueue, overflowed } = setUp(10);
  void sendQueue.sendPages(['page']);
  sendQueue.send('x'.repeat(11));
  sendQueue.send('y');
  expect(overflowed).toHaveBeenCalledOnce();
});
