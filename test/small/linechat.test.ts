import { utf8 } from '@partyline/edge-kit';
import { nameTag } from '@partyline/model';
import { decodeEveryWay, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Codec } from '../../services/edge/linechat/codec.ts';
import { dial, expectLines, under } from './talk.ts';

describe('codec', () => {
  test.each([
    ['LOGIN ala\r\n', { kind: 'login', name: 'ala' }],
    ['  LIST \t\r\n', { kind: 'list' }],
    ['PRIV ola hej  tam\n', { kind: 'private', to: 'ola', text: 'hej  tam' }],
    ['PUB zażółć\r\n', { kind: 'public', text: 'zażółć' }],
    ['LOGIN ala 1\r\n', { kind: 'wrong' }],
    ['login ala\r\n', { kind: 'wrong' }],
    ['PRIV ola\r\n', { kind: 'wrong' }],
    ['PUB\r\n', { kind: 'wrong' }],
  ])('%j', (line, request) => {
    expect(decodeEveryWay(() => new Codec(utf8).decoder(), line)).toMatchObject([request]);
  });

  test.each([
    ['LOGIN ala 0\n', { kind: 'login', name: 'ala', deaf: true }],
    ['RENAME x\n', { kind: 'login', name: 'x' }],
    ['LLOGIN ala\n', { kind: 'login', name: 'ala' }],
    ['LLIST\n', { kind: 'list' }],
    ['PPRIV x  text\n', { kind: 'private', to: 'x', text: 'text' }],
    ['just words\n', { kind: 'public', text: 'just words' }],
  ])('%j, leniently', (line, request) => {
    expect(decodeEveryWay(() => new Codec(utf8, true).decoder(), line)).toEqual([request]);
  });

  test('a line break or a space cannot forge a frame or a speaker', () => {
    const from = `Ann_Lee--${nameTag('Ann Lee')}`;
    expect(String(new Codec(utf8).encode({ kind: 'public', from: 'Ann Lee', text: 'hi\r\n\nOK' }))).toBe(
      `PUB_MSG ${from}: hi\r\nPUB_MSG ${from}: OK\r\n`,
    );
  });
});

async function connect(stack, ...lines) {
  const wire = await dial(stack, 'linechat');
  wire.write(lines.map((line) => `${line}\r\n`).join(''));
  return wire;
}

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start({ 'linechat.greeting': 'Witaj!' });
  });
  afterAll(() => stack.stop());

  async function logIn(name) {
    const wire = await connect(stack, `LOGIN ${name}`);
    await expectLines(wire, 'OK', 'Witaj!');
    return wire;
  }

  test('a whole conversation', async () => {
    const ala = await logIn('ala');
    const ola = await logIn('ola');
    ala.write('LIST\r\nPRIV ola hej\r\nPUB hej\r\nPRIV nikt hej\r\nLOGIN ela\r\nPUB znowu\r\nLIST\r\n');
    await expectLines(ala, 'USERS ala ola', 'OK', 'ERROR Nobody is called nikt', 'OK', 'USERS ela ola');
    await expectLines(ola, 'PRIV_FROM ala hej', 'PUB_MSG ala: hej', 'PUB_MSG ela: znowu');
  });

  test('a refused command leaves the connection open', async () => {
    const [guest, member] = [uniqueName('guest'), uniqueName('member')];
    await Promise.all([logIn(guest), stack.createAccount(member)]);
    const names = [guest.toUpperCase(), member, 'server', 'a b', uniqueName('free')];
    const wire = await connect(stack, 'PUB early', 'NONSENSE', '', ...names.map((name) => `LOGIN ${name}`));
    await expectLines(
      wire,
      /^ERROR Log in first/,
      /^ERROR Unknown/,
      /is taken$/,
      /is taken$/,
      /reserved$/,
      /^ERROR LOGIN takes/,
      'OK',
    );
  });

  test('a name is free the moment its holder has gone', async () => {
    for (let round = 0; round < 5; round++) {
      const wire = await logIn('returner');
      wire.socket.end();
      expect(String(await wire.rest())).toBe('');
    }
  });

  test('what is sent just before hanging up is still handled and answered', async () => {
    const name = uniqueName('reader');
    const reader = await logIn(name);
    const wire = await connect(stack, 'LOGIN hasty', `PRIV ${name} one`, 'PUB two');
    wire.socket.end();
    expect(String(await wire.rest())).toBe('OK\r\nWitaj!\r\nOK\r\n');
    await expectLines(reader, 'PRIV_FROM hasty one', 'PUB_MSG hasty: two');
  });

  test('a text over the limit is refused, and an endless line ends the connection', async () => {
    const wire = await logIn(uniqueName('wordy'));
    wire.write(`PUB ${'x'.repeat(65_536)}\r\n`);
    await expectLines(wire, 'ERROR A message can be at most 65535 bytes');
    wire.write('x'.repeat(300_000));
    expect(String(await wire.rest())).toBe('ERROR A frame can be at most 262144 bytes\r\n');

    const stranger = await connect(stack, 'x'.repeat(20_000));
    expect(String(await stranger.rest())).toBe('ERROR A frame can be at most 16384 bytes\r\n');
  });
});

test('lenient, in another room, with bare text and a code page', async () => {
  const settings = { lenient: true, showSender: false, room: 'klasa', encoding: 'iso-8859-2' };
  const stack = await Stack.start(under('linechat', settings));
  onTestFinished(() => stack.stop());
  const [ala, ola] = [await connect(stack), await connect(stack, 'LLOGIN ola')];
  ala.write('LOGIN ala 1');
  await Promise.all([expectLines(ala, 'OK'), expectLines(ola, 'OK')]);
  ala.write(Buffer.of(0xb3));
  expect((await ola.through('\r\n')).toString('latin1')).toBe('PUB_MSG \xb3\r\n');
  expect((await stack.admin('GET', '/rooms/klasa/messages')).body.items).toMatchObject([{ from: 'ala', text: 'ł' }]);
});
