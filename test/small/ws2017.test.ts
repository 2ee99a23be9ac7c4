import { utf8 } from '@partyline/edge-kit';
import { nameTag } from '@partyline/model';
import { decodeEveryWay, eventually, ModelEdge, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Codec } from '../../services/edge/ws2017/codec.ts';
import { ask, dial, emptied, expectLines, neighbour, under } from './talk.ts';

test.each([
  ['uname bob\r\n', { kind: 'uname', name: 'bob' }],
  ['UNAME Bob\n', { kind: 'uname', name: 'Bob' }],
  ['cgetu\r\n', { kind: 'cgetu' }],
  ['cpong\r\n', { kind: 'cpong' }],
  ['cquit\r\n', { kind: 'cquit' }],
  ["chatm bob ann 'it's me'\r\n", { kind: 'chatm', from: 'bob', to: 'ann', text: "it's me" }],
  ["chatm 'bob' 'ann' 'a 'b' c'\r\n", { kind: 'chatm', from: 'bob', to: 'ann', text: "a 'b' c" }],
  ['chatr bob ann\r\n', { kind: 'chatr', from: 'bob', to: 'ann' }],
  ['chatm bob ann hi\r\n', { kind: 'malformed', line: 'chatm bob ann hi' }],
  ['hey you\r\n', { kind: 'malformed', line: 'hey you' }],
  ['hello you\r\n', { kind: 'unknown' }],
])('decodes %j', (line, request) => {
  expect(decodeEveryWay(() => new Codec(utf8).decoder(), line)).toEqual([request]);
});

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start({ 'ws2017.pingSeconds': 3600 });
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  async function logIn(name) {
    const wire = await dial(stack, 'ws2017');
    await ask(wire, `uname ${name}`, '+OK WS_2017 server ready', `+OK uname you are ${name}`);
    return wire;
  }

  test('a whole session', async () => {
    const ann = await logIn('ann');
    const bob = await logIn('bob');
    await ask(bob, 'cgetu', '+OK cgetu ann bob lobby');
    await ask(bob, "chatm bob ann 'it's me'", '+OK chatm message relayed');
    await expectLines(ann, 'nuser bob', "chatm bob ann 'it's me'");
    ann.write('chatr bob ann\r\ncpong\r\n');
    await expectLines(bob, '+OK chatr bob ann');
    await ask(bob, 'uname rob', '+OK uname you are rob');
    await ask(bob, 'cquit', '+OK cquit terminating tasks and disconnecting');
    expect(String(await bob.rest())).toBe('');
    await expectLines(ann, '+OK nuser bob rob', 'cquit rob');
  });

  test('each refusal has its words, and leaves the connection open', async () => {
    await Promise.all([logIn('cy'), stack.createAccount('cy2')]);
    const wire = await dial(stack, 'ws2017');
    await ask(wire, 'cgetu', /^\+OK WS_2017/, '-ERR cgetu enter a username first');
    await ask(wire, 'uname cy', '-ERR uname suggested cy3');
    await ask(wire, 'uname lobby', '-ERR uname suggested lobby2');
    await ask(wire, 'uname', '-ERR uname username is empty');
    await ask(wire, "uname o'hara", '-ERR uname username contains invalid characters');
    await ask(wire, 'uname di', '+OK uname you are di');
    await ask(wire, 'uname di', '-ERR uname same username entered');
    await ask(wire, 'uname CY', '-ERR uname suggested CY3');
    await ask(wire, "chatm di x 'hi'", "-ERR chatm entered recipient name 'x' doesn't exist!");
    await ask(wire, "chatm cy di 'hi'", "-ERR chatm entered sender name 'cy' is not yours");
    await ask(wire, 'hi there', '-ERR hi there is not a properly formatted command');
    await ask(wire, 'hello', '-ERR entered command does not exist');
  });

  test('the room is a correspondent, which nobody can pose as', async () => {
    const eve = await logIn('eve');
    const namesake = await neighbour(stack, 'lobby');
    const standIn = `lobby--${nameTag('lobby')}`;
    await namesake.say('hi all');
    await expectLines(eve, `nuser ${standIn}`, 'nuser lobby', `chatm lobby eve '${standIn}: hi all'`);
    await ask(eve, "chatm eve lobby 'public'", '+OK chatm message relayed');
    await ask(eve, `chatm eve ${standIn} 'private'`, '+OK chatm message relayed');
    await eventually(() =>
      expect(namesake.heard).toEqual([
        { kind: 'room', from: 'eve', text: 'public' },
        { kind: 'direct', from: 'eve', text: 'private' },
      ]),
    );
  });

  test('a writer from outside the room is announced first, and a line break forges nothing', async () => {
    const fay = await logIn('fay');
    const { session } = await (await ModelEdge.start(stack.runtime)).guest('Far Away');
    onTestFinished(() => session.close());
    await session.tell({ name: 'fay' }, 'hi\r\n\ncquit fay');
    const from = `Far_Away--${nameTag('Far Away')}`;
    await expectLines(fay, `nuser ${from}`, `chatm ${from} fay 'hi'`, `chatm ${from} fay 'cquit fay'`);
  });
});

test('three unanswered pings end the connection, and a pong starts the count again', async () => {
  const stack = await Stack.start(under('ws2017', { pingSeconds: 0.125, timeoutSeconds: 0.375 }));
  onTestFinished(() => stack.stop());
  const [silent, once] = [await dial(stack, 'ws2017'), await dial(stack, 'ws2017')];
  await expectLines(once, /^\+OK/, 'cping');
  once.write('cpong\r\n');
  const ending = 'cping\r\ncping\r\ncping\r\n-ERR no cpong within 0.375 seconds\r\n';
  expect(String(await silent.rest())).toBe(`+OK WS_2017 server ready\r\n${ending}`);
  expect(String(await once.rest())).toContain(ending);
});
