// `partyline chat`, driven through its pipes.

import { once } from 'node:events';
import { createServer } from 'node:net';
import { eventually, PASSWORD, runPartyline, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { nextPeerAddress } from '../clients/gonzo.ts';
import { neighbour } from './talk.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start({ 'chat4200.frameGapMs': 0 });
});
afterAll(() => stack.stop());

function chat(protocol, name, ...flags) {
  const port = flags.includes('-p') ? [] : ['-p', String(stack.port(protocol))];
  const own =
    protocol === 'gonzo' ? ['--bind', nextPeerAddress(), '--secret-port', `${stack.port('gonzo-secret')}`] : [];
  const child = runPartyline(
    ['chat', '--protocol', protocol, '-s', '127.0.0.1', '-l', name, ...port, ...own, ...flags],
    {},
  );
  onTestFinished(() => child.stop());
  const text = (lines) => lines.map((line) => `${line}\n`).join('');
  return Object.assign(child, {
    type: (...lines) => child.process.stdin.write(text(lines)),
    finish(...lines) {
      child.process.stdin.end(text(lines));
      return child.exited;
    },
  });
}

test.each([
  ['linechat', true],
  ['ws2017', true],
  ['chat4200', true],
  ['gonzo', true],
  ['minichat', false],
])('%s hears, speaks, and has said everything when its input ends', async (protocol, hasPrivate) => {
  const other = await neighbour(stack, `other-${protocol}`);
  const heard = (kind) =>
    other.heard.flatMap((item) => (item.kind === kind && item.from === protocol ? item.text : []));
  const client = chat(protocol, protocol);
  client.type('hello');
  await eventually(() => expect(heard('room')).toEqual(['hello']));
  await other.say('hi there');
  await client.printed(/^<other-\w+> hi there$/m);
  if (hasPrivate) {
    await other.tell(protocol, 'psst');
    await client.printed(/^\(private\) <other-\w+> psst$/m);
    client.type(`/priv ${other.name} just you`);
  }
  expect(await client.finish('//slash', 'bye'), client.stderr).toBe(0);
  await eventually(() => expect(heard('room')).toEqual(['hello', '/slash', 'bye']));
  await eventually(() => expect(heard('direct')).toEqual(hasPrivate ? ['just you'] : []));
});

test('pdu picks its server from the name server', async () => {
  const client = chat('pdu', 'anna', '--name-server', '-p', String(stack.port('pdu-list')));
  client.type('Partyline', 'hej');
  await client.printed(/^<anna> hej$/m);
  expect(await client.finish()).toBe(0);
  expect(client.stdout).toContain(`* 1. Partyline, at 127.0.0.1:${stack.port('pdu')}`);
});

test('haw has rooms, and a refusal shows in the exit status', async () => {
  const client = chat('haw', 'bo');
  const lines = ['/create den 3 pw', 'hallo', '/roomname lair', '/limit 1', '/rooms', '/delete', '/priv a b', '/join'];
  expect(await client.finish(...lines)).toBe(1);
  expect(client.stdout).toMatch(/^\[den\] <bo> hallo\n.*^\* den is now lair\n.*^\* lair: 1 of 3 inside$/ms);
  expect(client.stderr).toBe(
    '! A limit is a number from 2\n! This protocol has no /priv. Try /help\n! Usage: /join ROOM [PASSWORD]\n',
  );
});

test('cs2620 has a mailbox', async () => {
  const client = chat('cs2620', 'al', '--register');
  expect(await client.finish(PASSWORD, '/list a*', '/priv al note', '/read', '/delete 1', '/read al')).toBe(0);
  expect(client.stdout).toMatch(/1 of 1 accounts: al\n.*^#1 <al> note\n.*^\* No messages$/ms);
});

test('no control character from a server is printed, and -i hides only messages', async () => {
  const lines = [
    'OK',
    'Witaj\x1b[2J\x9b1m\x07\u202e!',
    'PUB_MSG ola: hej',
    'PRIV_FROM ola hej',
    'USERS a\x1b]0;x ola\rb',
  ];
  const server = createServer((socket) => socket.once('data', () => socket.write(`${lines.join('\r\n')}\r\n`)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const client = chat('linechat', 'ala', '-i', '-p', String(server.address().port));
  expect(await client.finish('/list')).toBe(0);
  expect(client.stdout.split('\n').sort()).toEqual([
    '',
    '* Here: a]0;x, ola',
    '* Witaj[2J1m !',
    '* You are ala',
    '* b',
  ]);
});
