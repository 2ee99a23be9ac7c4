// A store that misbehaves on purpose. `test/real/s3.test.ts` has a real one.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { S3Store } from './s3.ts';

/** Each request first takes the next of `faults`, if there is one. */
async function faultyStore(faults, retryForMs?) {
  const objects = new Map();
  const logged = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const fault = faults.shift();
    if (fault === 'reset') return request.socket.resetAndDestroy();
    if (fault === 'slow down') return response.writeHead(503).end('<Code>SlowDown</Code>');
    if (request.method === 'PUT') {
      if (fault === 'damage') body[0] ^= 1;
      const checksum = request.headers['content-md5'];
      if (checksum && checksum !== createHash('md5').update(body).digest('base64')) {
        return response.writeHead(400).end('<Code>BadDigest</Code>');
      }
      objects.set(request.url, body);
      return response.end();
    }
    const [start, end] = request.headers.range.match(/\d+/g).map(Number);
    const wanted = objects.get(request.url).subarray(start, end + 1);
    response.writeHead(206, { 'content-length': wanted.length });
    if (fault === 'cut') response.write(wanted.subarray(0, 100_000), () => request.socket.end());
    else response.end(wanted);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const options = {
    url: `http://127.0.0.1:${server.address().port}/bucket`,
    region: 'r',
    accessKeyId: 'a',
    secretAccessKey: 's',
  };
  return { store: new S3Store(options, (what) => logged.push(what), retryForMs), logged };
}

const bytes = randomBytes(1_000_000);
const readBack = async (store) => (await buffer(Readable.from(store.read('object', 0, bytes.length)))).equals(bytes);

test.for([['reset', 'reset'], Array(5).fill('slow down'), ['damage']])('an upload outlasts %j', async (faults) => {
  const { store, logged } = await faultyStore([...faults]);
  await store.write('object', Readable.from([bytes]));
  expect(await readBack(store)).toBe(true);
  expect(logged).toEqual([]);
});

test('a download that is cut off goes on where it stopped', async () => {
  const { store } = await faultyStore([undefined, 'cut', 'reset', 'cut', 'cut']);
  await store.write('object', Readable.from([bytes]));
  expect(await readBack(store)).toBe(true);
});

test('a store that stays down is a refusal, logged once', async () => {
  const { store, logged } = await faultyStore(Array(100).fill('slow down'), 200);
  await expect(store.write('object', Readable.from([bytes]))).rejects.toMatchObject({ code: 'unavailable' });
  expect(logged).toEqual([expect.stringContaining('SlowDown')]);
});
