// Limits that `edge-kit` keeps for every protocol, shown on the simplest one.

import { eventually, ModelEdge, Stack, uniqueName, Wire } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';

async function start(settings) {
  const stack = await Stack.start(settings, { services: ['core', 'linechat', 'admin'] });
  onTestFinished(() => stack.stop());
  const connect = (address) => Wire.connect(stack.port('linechat'), address);
  const logIn = async (name = uniqueName('user')) => {
    const wire = await connect();
    wire.write(`LOGIN ${name}\r\n`);
    expect(await wire.line()).toBe('OK');
    return wire;
  };
  const names = async () => (await stack.admin('GET', '/sessions')).body.items.map(({ name }) => name);
  return { stack, connect, logIn, names };
}

test('a reader who never reads is disconnected, and the others get everything', async () => {
  const { logIn, names } = await start({});
  const [writer, reader, stalled] = [await logIn('writer'), await logIn('reader'), await logIn('stalled')];
  stalled.socket.pause();
  const text = 'x'.repeat(60_000);
  // The system's own buffers take several megabytes first.
  for (let round = 0; round < 200 && (await names()).includes('stalled'); round++) {
    writer.write(`PUB ${text}\r\n`.repeat(10));
    for (let line = 0; line < 10; line++)
      expect(await reader.line()).toHaveLength('PUB_MSG writer: '.length + text.length);
  }
  expect((await names()).sort()).toEqual(['reader', 'writer']);
});

test('a flood is slowed and loses nothing, while others go ahead of it', async () => {
  const { logIn } = await start({ rateLimits: true, 'limits.commandBurst': 5, 'limits.commandsPerSecond': 10 });
  const [flooder, polite, reader] = [await logIn('flooder'), await logIn('polite'), await logIn()];
  const flood = Array.from({ length: 25 }, (_, index) => `flooder: ${index}`);
  flooder.write(flood.map((_, index) => `PUB ${index}\r\n`).join(''));
  const heard = [await reader.line()];
  polite.write('PUB excuse me\r\n');
  while (heard.length <= flood.length) heard.push(await reader.line());
  expect(heard.filter((line) => line.includes('flooder'))).toEqual(flood.map((text) => `PUB_MSG ${text}`));
  expect(heard.at(-1)).toBe('PUB_MSG flooder: 24');
});

test('a connection that never logs in is told so and closed', async () => {
  const { connect } = await start({ 'limits.slowLoginSeconds': 0.2 });
  expect(String(await (await connect()).rest())).toBe('ERROR You did not log in within 0.2 seconds\r\n');
});

test('connections from one address are capped, and a closed one makes room', async () => {
  const { connect, logIn } = await start({ rateLimits: true, 'limits.connectionsPerAddress': 2 });
  const [first] = [await logIn(), await logIn()];
  expect(String(await (await connect()).rest())).toBe('ERROR At most 2 connections may come from one address\r\n');
  first.close();
  await eventually(() => logIn());
});

test('guessing a password is stopped for that address and name only', async () => {
  const { stack } = await start({ rateLimits: true, 'limits.failedLoginsPerMinute': 3 });
  const edge = await ModelEdge.start(stack.runtime);
  await Promise.all([stack.createAccount('ann'), stack.createAccount('bob')]);
  for (const name of ['ann', 'ANN', 'Ann']) {
    await expect(edge.account(name, { password: 'guess' })).rejects.toMatchObject({ code: 'bad-credentials' });
  }
  await expect(edge.account('ann')).rejects.toMatchObject({ code: 'rate-limited' });
  await expect(edge.account('ann', { address: '192.0.2.1' })).resolves.toBeDefined();
  await expect(edge.account('bob')).resolves.toBeDefined();
});

test('with guests off, a guest is told why', async () => {
  const { connect } = await start({ guests: false });
  const wire = await connect();
  wire.write('LOGIN ann\r\n');
  expect(await wire.line()).toBe('ERROR This server admits only people with an account');
});
