import { utf8 } from '@partyline/edge-kit';
import { nameTag } from '@partyline/model';
import { decodeEveryWay, eventually, ModelEdge, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Codec } from '../../services/edge/haw/codec.ts';
import { inspect } from '../../services/edge/haw/inspection.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { ask, dial, emptied, expectLines } from './talk.ts';

const decode = (line) => decodeEveryWay(() => new Codec(utf8).decoder(), line);

describe('codec', () => {
  test.each([
    ['110 Dimitri', 110, ['Dimitri']],
    ['111 400 Dimitri', 111, ['400', 'Dimitri']],
    ['112', 112, []],
    ['113 400', 113, ['400']],
    ['114', 114, []],
    ['115 2', 115, ['2']],
    ['116 DefaultChatroom 17 100', 116, ['DefaultChatroom', '17', '100']],
    ['117', 117, []],
    ['118 Chatroom_001', 118, ['Chatroom_001']],
    ['118 Chatroom_001 test', 118, ['Chatroom_001', 'test']],
    ['119 400 DefaultChatroom', 119, ['400', 'DefaultChatroom']],
    ['120 Chatroom_001', 120, ['Chatroom_001']],
    ['121 400', 121, ['400']],
    ['122 Chatroom_002 5', 122, ['Chatroom_002', '5']],
    ['122 room2 5 ', 122, ['room2', '5']],
    ['122 Chatroom_002 5 testpw', 122, ['Chatroom_002', '5', 'testpw']],
    ['123 400', 123, ['400']],
    ['124 Chatroom_001', 124, ['Chatroom_001']],
    ['127 Chatroom_002 Chatroom_003', 127, ['Chatroom_002', 'Chatroom_003']],
    ['129 Chatroom_002 5', 129, ['Chatroom_002', '5']],
    ['131 Chatroom_002 testpw2', 131, ['Chatroom_002', 'testpw2']],
    ['134 DefaultChatroom 2', 134, ['DefaultChatroom', '2']],
    ['135 DefaultChatroom Andi', 135, ['DefaultChatroom', 'Andi']],
    ['136 DefaultChatroom', 136, ['DefaultChatroom']],
    ['137 DefaultChatroom Hallo Welt!', 137, ['DefaultChatroom', 'Hallo Welt!']],
    [
      '139 Chatraum001 1447934840431 Dimitri Hallo Andi',
      139,
      ['Chatraum001', '1447934840431', 'Dimitri', 'Hallo Andi'],
    ],
    ['999 x', 999, ['x']],
  ])('%j', (line, op, fields) => {
    expect(decode(`${line}\r\n`)).toEqual([{ op, fields, line }]);
  });

  test('the wire inspector shows no password', () => {
    const hide = () => '***';
    const shown = ['118 a pw', '122 a 5 pw', '128 a pw', '131 a pw', '11B a pw', '137 a hi'].map((line) =>
      inspect.received(decode(`${line}\n`)[0], hide),
    );
    expect(shown).toEqual(['118 a ***', '122 a 5 ***', '128 a ***', '131 a ***', '11B ***', '137 a hi']);
    expect(inspect.sent(Buffer.from('104 118 a pw x\r\n'), hide)).toBe('104 118 ***\r\n');
  });
});

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start({ 'limits.roomsPerSession': 2 });
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  const members = (room, ...names) => [
    `134 ${room} ${names.length}`,
    ...names.map((name) => `135 ${room} ${name}`),
    `136 ${room}`,
  ];

  /** Logs in and leaves the default room, so that other clients' arrivals and departures are not sent to this one. */
  async function logIn(name) {
    const wire = await dial(stack, 'haw');
    wire.write(`110 ${name}\r\n120 DefaultChatroom\r\n`);
    await wire.through('121 400\r\n');
    return wire;
  }

  test("the specification's session", async () => {
    const [andi, dimitri] = [await dial(stack, 'haw'), await dial(stack, 'haw')];
    const home = 'DefaultChatroom';
    const both = members(home, 'Andi', 'Dimitri');
    await ask(andi, '110 Andi', '111 400 Andi', `119 400 ${home}`, ...members(home, 'Andi'));
    await ask(dimitri, '110 Dimitri', '111 400 Dimitri', `119 400 ${home}`, ...both);
    const said = /^139 DefaultChatroom \d{13} Dimitri Hallo Andi$/;
    await ask(dimitri, `137 ${home} Hallo Andi`, said);
    await ask(dimitri, `120 ${home}`, '121 400');
    await ask(dimitri, `118 ${home} test`, `119 400 ${home}`, ...both);
    await ask(dimitri, `118 ${home}`, `119 400 ${home}`, ...both);
    await expectLines(andi, ...both, said, ...members(home, 'Andi'), ...both);
    await ask(
      dimitri,
      '122 Chatraum002 10 testpw',
      '123 400',
      '119 400 Chatraum002',
      ...members('Chatraum002', 'Dimitri'),
    );
    await ask(dimitri, '114', '115 2', '116 Chatraum002 1 10', `116 ${home} 2 2147483647`, '117');
    await ask(dimitri, '112', '113 400');
    await ask(dimitri, '112', '113 410');
    await ask(dimitri, '114', '115 1', `116 ${home} 1 2147483647`, '117');
    await ask(dimitri, '110 Dimitri', '111 400 Dimitri');
  });

  test('before login', async () => {
    await logIn('taken');
    const wire = await dial(stack, 'haw');
    await ask(wire, '999 x', '103 999 x');
    await ask(wire, '110 a b', '104 110 a b');
    await ask(wire, '137 room', '104 137 room');
    await ask(wire, '118 a', '119 410 a');
    for (const request of ['120 a', '122 a 2', '124 a', '126 a b', '128 a b', '130 a 2', '137 a b']) {
      await ask(wire, request, `${Number.parseInt(request, 10) + 1} 410`);
    }
    await ask(wire, '110 Jörg', '111 401 Jörg');
    await ask(wire, '110 Taken', '111 408 Taken');
    await ask(wire, '110 free\r\n110 again', '111 400 free', /^119/, /^134/, /^135/, /^136/, '111 407 again');
  });

  test("a room's life, and every status on the way", async () => {
    const [ann, bob, cy] = [await logIn('ann'), await logIn('bob'), await logIn('cy')];
    await ask(ann, '122 a.b 2', '123 403');
    await ask(ann, '122 den 2 p.w', '123 404');
    await ask(ann, '122 den 1', '123 405');
    await ask(ann, '122 DefaultChatroom 2', '123 415');
    await ask(ann, '122 den 2 pw', '123 400', '119 400 den', ...members('den', 'ann'));
    await ask(bob, '122 DEN 2 ', '123 415');
    await ask(bob, '118 nowhere', '119 411 nowhere');
    await ask(bob, '118 den wrong', '119 413 den');
    for (const request of ['120', '124', '137']) {
      const text = request === '137' ? ' hi' : '';
      await ask(bob, `${request} nowhere${text}`, `${Number(request) + 1} 411`);
      await ask(bob, `${request} den${text}`, `${Number(request) + 1} 414`);
    }
    await ask(bob, '118 den pw', '119 400 den', ...members('den', 'ann', 'bob'));
    await expectLines(ann, ...members('den', 'ann', 'bob'));
    await ask(cy, '118 den pw', '119 412 den');
    await ask(bob, '124 den\r\n126 den x\r\n128 den x\r\n130 den 9', '125 416', '127 416', '129 416', '131 416');

    await ask(ann, '126 den a.b\r\n126 den lobby\r\n126 x y', '127 403', '127 415', '127 411');
    await ask(ann, '128 den p.w\r\n130 den x\r\n131 den p.w\r\n129 den 1', '129 404', '131 405', '132 405', '130 404');
    await ask(ann, '126 den lair', '132 den lair', '127 400');
    await ask(ann, '127 lair cave', '132 lair cave', '128 400');
    await ask(ann, '130 cave 5\r\n129 cave 3\r\n128 cave\r\n131 cave new', '131 400', '130 400', '129 400', '132 400');
    await ask(cy, '118 cave pw', '119 413 cave');
    await ask(cy, '118 cave new', '119 400 cave');
    const all = members('cave', 'ann', 'bob', 'cy');
    await expectLines(ann, ...all);
    await ask(ann, '124 cave', '121 400', '125 400');
    await expectLines(bob, '132 den lair', '132 lair cave', ...all, '121 400');
  });

  test('an empty room stays until its founder has gone', async () => {
    const ann = await logIn('ann');
    await ask(ann, '122 attic 4\r\n120 attic', '123 400', '119 400 attic', ...members('attic', 'ann'), '121 400');
    await ask(ann, '118 attic', '119 400 attic');
    ann.close();
    await eventually(async () => expect((await stack.admin('GET', '/rooms/attic')).status).toBe(404));
  });

  test('a founder who is in too many rooms gets the room, and is refused the join', async () => {
    const ann = await logIn('ann');
    ann.write('118 DefaultChatroom\r\n122 first 2\r\n');
    await ann.through('136 first\r\n');
    await ask(ann, '122 second 2', '123 400', '119 412 second');
  });

  test('an XMPP user enters a room made here, under its password and limit', async () => {
    const ann = await logIn('ann');
    await ask(ann, '122 study 2 pw', '123 400', '119 400 study', ...members('study', 'ann'));
    const xavier = await RawXmpp.signUp(stack, 'xavier');
    onTestFinished(() => xavier.close());
    const room = 'study@conference.localhost';
    expect((await xavier.join(room, 'xavier')).condition).toBe('not-authorized');
    await xavier.join(room, 'xavier', '<password>pw</password>');
    xavier.send(`<message to='${room}' type='groupchat'><body>hello</body></message>`);
    await expectLines(ann, ...members('study', 'ann', 'xavier'), /^139 study \d+ xavier hello$/);
    await ask(await logIn('bob'), '118 study pw', '119 412 study');
  });

  test('rooms are shared with other protocols, whose names and line breaks forge nothing', async () => {
    const ann = await logIn('ann');
    const other = await (await ModelEdge.start(stack.runtime)).guest('Jörg K');
    onTestFinished(() => other.session.close());
    const [jorg, room] = [`Jorg_K--${nameTag('Jörg K')}`, `DefaultChatroom--${nameTag('DefaultChatroom')}`];
    const roomId = await other.session.createRoom('DefaultChatroom');
    const seat = await other.join('DefaultChatroom');
    await ask(ann, `118 ${room}`, `119 400 ${room}`, ...members(room, jorg, 'ann'));
    await seat.say('hi\r\n121 400');
    await expectLines(
      ann,
      new RegExp(`^139 ${room} \\d+ ${jorg} hi$`),
      new RegExp(`^139 ${room} \\d+ ${jorg} 121 400$`),
    );
    ann.write(Buffer.from(`137 ${room} Gr\xfc\xdfe, du\n`, 'latin1'));
    await expectLines(ann, /ann Grüße, du$/);
    await ask(ann, `137 ${room} ${'x'.repeat(65_536)}`, '138 416', /server A message can be at most 65535 bytes$/);

    const userId = [...seat.occupants.values()].find(({ nick }) => nick === 'ann').user.id;
    await other.session.inRoom(roomId, 'setRole', { userId, role: 'none', reason: 'enough' });
    await expectLines(ann, /server You were removed from DefaultChatroom by Jörg K: enough$/, '121 400');
  });
});
