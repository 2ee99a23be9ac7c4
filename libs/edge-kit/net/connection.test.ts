import { PassThrough } from 'node:stream';
import { eventually, ModelEdge, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { utf8 } from '../wire/encodings.ts';
import { lineDecoder } from '../wire/lines.ts';

let stack;
let model;
beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core'] });
  model = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

function connection() {
  const made = model.edge.connection(new PassThrough(), {
    address: '127.0.0.1',
    port: 1,
    localAddress: '127.0.0.1',
    localPort: 2,
  });
  made.start({ decoder: lineDecoder(utf8, String), handle() {}, refuse() {}, farewell() {}, notice() {} });
  return made;
}

test('everyone who waits for the tracked work is woken', async () => {
  const client = connection();
  client.track(new Promise(setImmediate), 'frame');
  const woken = [];
  for (const waiter of ['first', 'second']) void client.settled().then(() => woken.push(waiter));
  await eventually(() => expect(woken).toEqual(['first', 'second']), 2000);
  client.close();
});

test('a failure while output is written ends that connection, and is logged', async () => {
  const client = connection();
  client.send('hello\r\n', () => {
    throw new Error('A bug in a callback');
  });
  await eventually(() => expect(client.closed).toBe(true));
  expect(stack.errors.splice(0)).toEqual([expect.stringContaining('A bug in a callback')]);
});
