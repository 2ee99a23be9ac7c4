import { once } from 'node:events';
import { createServer } from 'node:net';
import { eventually, Wire } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { ByteStream } from './byte-stream.ts';

async function connected() {
  const server = createServer({ allowHalfOpen: true });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const [[socket], wire] = await Promise.all([once(server, 'connection'), Wire.connect(server.address().port)]);
  server.close();
  onTestFinished(() => wire.close());
  return [new ByteStream(socket), wire];
}

test('a splice passes on what had been read ahead, and an end, and still copies the other way', async () => {
  const [[one, ann], [other, bob]] = [await connected(), await connected()];
  bob.socket.allowHalfOpen = true;
  ann.socket.end('headbody');
  expect(String(await one.bytes(4))).toBe('head');
  one.splice(other);
  expect(String(await bob.bytes(4))).toBe('body');
  await eventually(() => expect(bob.socket.readableEnded).toBe(true));
  bob.socket.end('answer');
  expect(String(await ann.rest())).toBe('answer');
  await eventually(() => {
    expect(one.stream.destroyed).toBe(true);
    expect(other.stream.destroyed).toBe(true);
  });
});

test('when one side of a splice is cut off, the other is closed, though it does not hang up', async () => {
  const [[one, ann], [other, bob]] = [await connected(), await connected()];
  bob.socket.allowHalfOpen = true;
  one.splice(other);
  ann.socket.resetAndDestroy();
  await eventually(() => expect(other.stream.destroyed).toBe(true));
});
