import { Refusal } from '@partyline/model';
import { Stack, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Edge, startEdgeHost } from '../edge.ts';
import { readBody } from './http.ts';

const BALANCER = '127.0.0.2';
const post = (body) =>
  `POST / HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

let stack;
let port;
beforeAll(async () => {
  const settings = { trustedProxies: BALANCER, rateLimits: true, 'limits.connectionsPerAddress': 1 };
  stack = await Stack.start(settings, { services: ['core'] });
  const edge = new Edge(await startEdgeHost(stack.runtime), 'test', { port: 0 });
  const handlers = {
    async request(request, response, { address, secure }) {
      response.end(`${address} ${secure} ${await readBody(request, 10, 60_000)}`);
    },
    upgrade() {
      throw new Refusal('not-found', 'No sockets here');
    },
  };
  port = await edge.listenHttp('port', {}, handlers);
});
afterAll(() => stack.stop());

async function from(address, text = '') {
  const wire = await Wire.connect(port, BALANCER);
  wire.write(`PROXY TCP4 ${address} 127.0.0.1 4000 80\r\n${text}`);
  return wire;
}

test('one port speaks HTTP and HTTPS, and knows the client behind a balancer', async () => {
  expect(String(await (await from('192.0.2.1', post('hi'))).rest())).toMatch(/ 200 .*192\.0\.2\.1 false hi$/s);
  const secure = await from('192.0.2.2');
  await secure.startTls();
  secure.write(post('hi'));
  expect(String(await secure.rest())).toMatch(/ 200 .*192\.0\.2\.2 true hi$/s);
});

test('a refusal becomes a status and its text', async () => {
  expect(String(await (await from('192.0.2.3', post('x'.repeat(11)))).rest())).toMatch(/ 413 .*at most 10 bytes/s);
  const upgrade = 'GET / HTTP/1.1\r\nHost: x\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n';
  expect(String(await (await from('192.0.2.4', upgrade)).rest())).toMatch(/ 404 .*No sockets here/s);
});

test('a connection over the limit is told so', async () => {
  const first = await from('192.0.2.5', 'GET / HTTP/1.1\r\nHost: x\r\n\r\n');
  await first.through('false');
  expect(String(await (await from('192.0.2.5', post('hi'))).rest())).toMatch(/ 429 .*At most 1 connections/s);
  first.close();
});
