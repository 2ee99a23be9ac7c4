import { inbox } from '@partyline/model';
import { decodeEveryWay, hex, ModelEdge, PASSWORD, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parseLetters, replyDecoder } from '../../services/edge/cs2620/codec/reading.ts';
import * as replies from '../../services/edge/cs2620/codec/replies.ts';
import { encodeRequest, requestDecoder } from '../../services/edge/cs2620/codec/requests.ts';
import { digestOf, sizeOfReply, stringRequest } from '../clients/cs2620.ts';
import { dial, expectBytes } from './talk.ts';

const LIST = '01 04  00 0a  00 01  00 01 2a';
const LISTED = '01 04 00 13  01  00 00  00 0e  00 00 00 02  00 02  00 02 61 6c  00 02 62 6f';
const SEND = '01 05  00 02 62 6f  00 02 68 69';
const SENT = '01 05 00 09  01  00 00  00 04  00 00 00 01';
const UNREAD = '01 06  00 0a  00 01  00';

describe('codec', () => {
  test.each([
    ['01 01  00 02 62 6f  00 02 61 62', { kind: 'login', name: 'bo', digest: 'ab' }],
    ['01 02  00 02 62 6f  00 02 61 62', { kind: 'createAccount', name: 'bo', digest: 'ab' }],
    ['01 03', { kind: 'deleteAccount' }],
    [LIST, { kind: 'listAccounts', pageSize: 10, page: 1, pattern: '*' }],
    [SEND, { kind: 'send', to: 'bo', text: 'hi' }],
    [UNREAD, { kind: 'read', pageSize: 10, page: 1 }],
    ['01 06  00 0a  00 02  01  00 02 61 6c', { kind: 'read', pageSize: 10, page: 2, partner: 'al' }],
    ['01 07  02  00 00 00 01  00 00 01 00', { kind: 'deleteMessages', ids: [1, 256] }],
    ['01 08  00 02 62 6f', { kind: 'checkName', name: 'bo' }],
    ['01 09', { kind: 'quit' }],
  ])('the request %s', (bytes, request) => {
    expect(decodeEveryWay(requestDecoder, hex(bytes))).toEqual([request]);
    expect(encodeRequest(request)).toEqual(hex(bytes));
  });

  const letter = { number: 1, from: 'al', text: 'hi', at: 0x6b29112e * 1000 };
  const json = (text) => Buffer.concat([Buffer.of(1, 0, 0, text.length), Buffer.from(text)]);

  test.each([
    [
      'original',
      { kind: 'letter', letter },
      hex('01 00 00 11  00  00 00 00 01  00 02 61 6c  00 02 68 69  6b 29 11 2e'),
    ],
    ['original', { kind: 'deleted', ids: [1] }, hex('01 00 00 06  01  01  00 00 00 01')],
    [
      'specified',
      { kind: 'letter', letter: { ...letter, at: 1_700_000_000_000 } },
      json('{"event":"NEW_MESSAGE","data":{"id":1,"sender":"al","from":"al","content":"hi","timestamp":1700000000}}'),
    ],
    ['specified', { kind: 'deleted', ids: [1] }, json('{"event":"DELETE_MESSAGE","data":{"message_ids":[1]}}')],
  ])('a push in the %s dialect', (dialect, push, bytes) => {
    const encoded = push.ids ? replies.encodeDeletion(dialect, push.ids) : replies.encodeLetter(dialect, push.letter);
    expect(encoded).toEqual(bytes);
    expect(decodeEveryWay(replyDecoder, bytes)).toEqual([push]);
  });

  test('responses', () => {
    const page = `01 06 00 21  01  00 00  00 1c  00  00 00 00 01  00 00 00 00  00 01
                  00 00 00 01  00 02 61 6c  00 02 68 69  01  6b 29 11 2e`;
    const { data } = replies.lettersData('original', { page: 1, pageSize: 10, total: 1, letters: [letter] });
    expect(replies.encodeResponse(6, true, '', data)).toEqual(hex(page));
    expect(parseLetters(hex(page).subarray(9))).toEqual({
      letters: [{ number: 1, from: 'al', text: 'hi' }],
      remaining: 0,
    });
    expect(decodeEveryWay(replyDecoder, hex(LISTED + SENT + page)).map(({ op }) => op)).toEqual([4, 5, 6]);
  });

  test('a text that outgrows a push when escaped comes in parts that rejoin exactly', () => {
    const text = '"é'.repeat(20_000);
    const decoder = replyDecoder();
    decoder.push(replies.encodeLetter('specified', { ...letter, text }));
    expect(decoder.next(65_539).letter.text + decoder.next(65_539).letter.text).toBe(text);
  });
});

async function next(wire) {
  const frame = await wire.frame(sizeOfReply);
  if (frame[1] === 0) return JSON.parse(frame.toString('utf8', 4));
  const statusEnd = 7 + frame.readUInt16BE(5);
  const [status, data] = [frame.toString('utf8', 7, statusEnd), frame.subarray(statusEnd + 2)];
  return { op: frame[1], ok: frame[4] === 1, status, data };
}

function ask(wire, request) {
  wire.write(typeof request === 'string' ? hex(request) : request);
  return next(wire);
}

async function signIn(stack, name, op = 1) {
  const wire = await dial(stack, 'cs2620');
  const { ok, status } = await ask(wire, stringRequest(op, name, digestOf(PASSWORD)));
  expect(ok, status).toBe(true);
  return Object.assign(wire, { name, status });
}

describe('server', () => {
  let stack;
  let edge;
  beforeAll(async () => {
    stack = await Stack.start();
    edge = await ModelEdge.start(stack.runtime);
  });
  afterAll(() => stack.stop());

  const create = (name = uniqueName('user')) => signIn(stack, name, 2);
  const send = async (wire, to, text) => (await ask(wire, stringRequest(5, to, text))).data.toString('hex');
  const conversation = (paging, name) => Buffer.concat([hex(`01 06 ${paging} 01`), stringRequest(0, name).subarray(2)]);

  test('a whole session, to the byte', async () => {
    const [al, bo] = [await create('al'), await create('bo')];
    al.write(hex(LIST + SEND));
    await expectBytes(al, hex(LISTED + SENT));
    expect(await next(bo)).toMatchObject({ event: 'NEW_MESSAGE', data: { id: 1, sender: 'al', content: 'hi' } });
    bo.write(hex('01 09'));
    expect(await bo.rest()).toHaveLength(0);
    const ids = [await send(al, 'bo', 'b'), await send(al, 'bo', 'c')];

    // A push does not mark a message read, and reading does.
    const again = await signIn(stack, 'bo');
    expect(again.status).toBe("logged in as 'bo'. unread messages: 3.");
    expect((await ask(again, '01 06  00 02  00 01  00')).data).toEqual(
      hex(`00000003 00000001 0002  00000001 0002 616c 0002 6869 01  ${ids[0]} 0002 616c 0001 62 01`),
    );
    expect((await ask(again, conversation('0002 0002', 'al'))).data).toEqual(
      hex(`0002 616c 0002 0002 00000003 00000000 0001  ${ids[1]} 0001 63 01`),
    );
    expect((await ask(again, UNREAD)).data).toEqual(hex('00000000 00000000 0000'));
    expect((await ask(al, conversation('000a 0001', 'bo'))).data).toEqual(
      hex('0002 626f 0001 000a 00000000 00000000 0000'),
    );
  });

  test('either party may delete a message, for both, and the other is told', async () => {
    const [writer, stranger, name] = [await create(), await create(), uniqueName('reader')];
    await stack.createAccount(name);
    const ids = [await send(writer, name, 'one'), await send(writer, name, 'two'), await send(writer, name, 'kept')];
    const reader = await signIn(stack, name);
    expect(await ask(stranger, `01 07 01 ${ids[0]}`)).toMatchObject({ op: 7, ok: false });
    expect(await ask(writer, `01 07 02 ${ids[2]} ffffffff`)).toMatchObject({ ok: false });
    for (const [deleter, other, id] of [
      [writer, reader, ids[0]],
      [reader, writer, ids[1]],
    ]) {
      expect(await ask(deleter, `01 07 01 ${id}`)).toMatchObject({ op: 7, ok: true });
      expect(await next(other)).toEqual({ event: 'DELETE_MESSAGE', data: { message_ids: [Number.parseInt(id, 16)] } });
    }
    expect(await ask(writer, `01 07 01 ${ids[0]}`)).toMatchObject({ ok: false });
    const texts = async (who) => {
      const userId = (await edge.edge.findUser({ name: who })).id;
      return (await stack.runtime.bus.request(inbox.history, { userId })).entries.map(({ message }) => message.text);
    };
    expect(await texts(writer.name)).toEqual(['kept']);
    expect(await texts(name)).toEqual(['kept']);
    expect((await signIn(stack, name)).status).toMatch(/unread messages: 1\.$/);
  });

  test('patterns are shell globs, and pages count from 1', async () => {
    await Promise.all(['x.1', 'Xa2', 'xb3', 'x[4'].map((name) => stack.createAccount(name)));
    const wire = await create();
    const list = async (pattern, paging = '000a 0001') => {
      const { data } = await ask(wire, Buffer.concat([hex(`01 04 ${paging}`), stringRequest(0, pattern).subarray(2)]));
      return `${data.readUInt32BE()}:${data.toString('latin1', 6).replace(/\0./gs, ' ')}`;
    };
    expect(await list('x*')).toBe('4: x.1 x[4 Xa2 xb3');
    expect(await list('X??', '0003 0002')).toBe('4: xb3');
    expect(await list('x.?')).toBe('1: x.1');
    expect(await list('x[a-b]*')).toBe('2: Xa2 xb3');
    expect(await list('x[!a-b]*')).toBe('2: x.1 x[4');
    expect(await list('x[*')).toBe('1: x[4');
    expect(await list('x[b-a]*')).toBe('0:');
    expect(await list('x*', 'ffff ffff')).toBe('4:');
    expect(await ask(wire, '01 06 ffff ffff 00')).toMatchObject({ op: 6, ok: true });
    expect(await ask(wire, '01 04 000a 0000 0000')).toMatchObject({ op: 4, ok: false });
  });

  test('its accounts are the shared accounts', async () => {
    const { name } = await create();
    const wire = await dial(stack, 'cs2620');
    expect(await ask(wire, LIST)).toMatchObject({ op: 4, ok: false, status: 'Log in first' });
    expect(await ask(wire, stringRequest(8, name))).toMatchObject({ op: 8, ok: true });
    expect(await ask(wire, stringRequest(2, name, digestOf('x')))).toMatchObject({ op: 2, ok: false });
    expect(await ask(wire, stringRequest(2, 'plain', 'secret'))).toMatchObject({ op: 2, ok: false });
    expect(await ask(wire, stringRequest(1, name, digestOf('x')))).toMatchObject({ op: 1, ok: false });
    await expect(edge.account(name, { password: digestOf(PASSWORD) })).rejects.toThrow('Wrong name or password');
    await (await edge.account(name)).session.close();

    const again = await signIn(stack, name);
    expect(await ask(again, '01 03')).toMatchObject({ op: 3, ok: true });
    expect(await ask(again, stringRequest(8, name))).toMatchObject({ op: 8, ok: false });
  });

  test('a page is shortened until it fits, and what it leaves out stays unread', async () => {
    const [writer, name] = [await create(), uniqueName('reader')];
    await stack.createAccount(name);
    expect(await ask(writer, stringRequest(5, name, 'x'.repeat(65_201)))).toMatchObject({ ok: false });
    await send(writer, name, 'x'.repeat(65_200));
    await (await edge.guest(uniqueName('guest'))).session.tell({ name }, 'y'.repeat(65_535));
    const reader = await signIn(stack, name);
    expect((await ask(reader, UNREAD)).data.subarray(0, 10)).toEqual(hex('00000002 00000001 0001'));
    expect((await ask(reader, UNREAD)).data.toString().slice(-10)).toBe('yyy [cut]\x01');
  });

  test.each(['02 01', '01 0a'])('%s closes the connection', async (bytes) => {
    const wire = await create();
    wire.write(hex(bytes));
    expect(await wire.rest()).toHaveLength(0);
  });
});

test('the original dialect, on a server where registration is closed', async () => {
  const stack = await Stack.start({ 'cs2620.dialect': 'original', registration: 'closed' });
  onTestFinished(() => stack.stop());
  await Promise.all(['al', 'bo'].map((name) => stack.createAccount(name)));
  const [al, bo] = [await signIn(stack, 'al'), await signIn(stack, 'bo')];
  for (const request of [stringRequest(2, 'cy', digestOf('x')), '01 03'])
    expect((await ask(al, request)).ok).toBe(false);
  await ask(al, SEND);
  await expectBytes(bo, hex('01 00 00 11  00  00 00 00 01  00 02 61 6c  00 02 68 69'));
  const time = (await bo.bytes(4)).toString('hex');
  expect((await ask(bo, '01 06  000a 0001  01 0002 616c')).data).toEqual(
    hex(`01  0002 616c 0001 000a 00000001 00000000 0001  00000001 0002 6869 01 ${time}`),
  );
  await ask(al, '01 07 01 00000001');
  await expectBytes(bo, hex('01 00 00 06  01  01  00 00 00 01'));
});
