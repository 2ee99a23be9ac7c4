// Tests the time limits. They are set too short for anyone to log in reliably, so they get a server of their own.

import { withConnection } from '@partyline/db';
import { eventually, MIGRATED, ModelEdge, Stack, scratchDatabase, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { tcpPorts } from '../clients/monitor.ts';
import { WebSocketXmpp } from '../clients/xmpp-web.ts';
import { OVERSIZE } from './oversize.ts';

const SECONDS = 0.5;
let stack;

beforeAll(async () => {
  const limits = ['limits.loginSeconds', 'limits.slowLoginSeconds', 'oscar.proxyRequestSeconds'];
  const roomy = { 'limits.frameBytesBeforeLogin': 256 * 1024 };
  stack = await Stack.start({ ...roomy, ...Object.fromEntries(limits.map((limit) => [limit, SECONDS])) });
});
afterAll(() => stack.stop());

async function onEveryPort(behave) {
  const ports = await eventually(async () => {
    const found = await tcpPorts(stack);
    expect(found.map(({ name }) => name)).toContain('xmpp-web');
    return found;
  });
  const open = new Set(ports.map(({ name }) => name));
  for (const { name, port } of ports) {
    const wire = await Wire.connect(port);
    onTestFinished(() => wire.close());
    wire.socket.on('close', () => open.delete(name));
    behave(wire, name);
  }
  await eventually(() => expect([...open]).toEqual([]));
}

test('every port closes a connection that stays silent', () => onEveryPort(() => {}));

test('and one that sends a byte now and then', () =>
  onEveryPort((wire, name) => {
    // A port without an entry in `OVERSIZE` gets the start of a TLS record or of an HTTP request.
    const { greeting = '', start = name.endsWith('tls') ? '\x16\x03\x01\x3f' : 'GET /' } = OVERSIZE[name] ?? {};
    wire.write(Buffer.from(greeting + start, 'latin1'));
    const trickle = setInterval(() => wire.write('x'), 50);
    wire.socket.on('close', () => clearInterval(trickle));
  }));

test('the client is told why', async () => {
  const told = `You did not log in within ${SECONDS} seconds`;
  const [wire, webSocket] = [await Wire.connect(stack.port('linechat')), await WebSocketXmpp.connect(stack)];
  expect(String(await wire.rest())).toBe(`ERROR ${told}\r\n`);
  expect((await webSocket.next('error')).find('text').text).toBe(told);
});

test('whoever logs out and stays connected must log in again in time', async () => {
  const wire = await eventually(async () => {
    const attempt = await Wire.connect(stack.port('haw'));
    attempt.write('110 ann\r\n112\r\n');
    await attempt.through('113 400');
    return attempt;
  });
  await expect(wire.rest()).resolves.toBeDefined();
});

test('room history is dropped after 90 days, and direct messages are not', async () => {
  const databaseUrl = await scratchDatabase(MIGRATED);
  const start = () => Stack.start({ databaseUrl }, { services: ['core', 'admin'] });
  const before = await start();
  await before.createAccount('bob');
  const ann = await (await ModelEdge.start(before.runtime)).guest('ann');
  const seat = await ann.join('lobby');
  const age = (days) =>
    withConnection(databaseUrl, async (db) => {
      for (const table of ['room_events', 'direct_messages'])
        await db.query(`update ${table} set at = at - interval '${days} days'`);
    });
  await Promise.all([seat.say('91 days old'), ann.session.tell({ name: 'bob' }, 'private')]);
  await age(2);
  await seat.say('89 days old');
  await age(89);
  await before.stop();

  const after = await start();
  onTestFinished(() => after.stop());
  const history = async () => (await after.admin('GET', '/rooms/lobby/messages')).body.items.map(({ text }) => text);
  await eventually(async () => expect(await history()).toEqual(['89 days old']));
  const bob = await (await ModelEdge.start(after.runtime)).account('bob');
  await bob.openInbox();
  await eventually(() => expect(bob.directTexts).toEqual(['private']));
});
