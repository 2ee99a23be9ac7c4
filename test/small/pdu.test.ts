import { decodeEveryWay, eventually, hex, ModelEdge, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { decoder, encode } from '../../services/edge/pdu/codec.ts';
import * as names from '../../services/edge/pdu/name-server/codec.ts';
import { joinPdu, messPdu, readPdu, sizeOfPdu } from '../clients/pdu.ts';
import { dial, emptied, expectBytes, neighbour, postbox, under } from './talk.ts';

const QUIT = '0b000000';
const HEJ = '0a 00 00 b9  00 04 00 00  00 00 00 00  68 65 6a 00';

describe('codec', () => {
  test.each([
    ['0c 04 00 00  61 6e 6e 61', { kind: 'join', name: 'anna' }],
    ['13 01 00 05  61 6e 6e 61  00 00 00 00', { kind: 'participants', names: ['anna'] }],
    ['13 02 00 09  50 4f 00 4b  41 4c 4c 45  00 00 00 00', { kind: 'participants', names: ['PO', 'KALLE'] }],
    [
      '0a 00 04 6c  00 03 00 00  65 53 f1 00  68 65 6a 00  61 6e 6e 61',
      { kind: 'mess', name: 'anna', time: 1_700_000_000, text: 'hej' },
    ],
    ['0a 00 00 00  00 02 00 00  00 00 00 00  79 7a 00 00', { kind: 'mess', name: '', time: 0, text: 'yz' }],
    ['10 02 00 00  65 53 f1 00  62 6f 00 00', { kind: 'pjoin', name: 'bo', time: 1_700_000_000 }],
    ['11 02 00 00  65 53 f1 00  62 6f 00 00', { kind: 'pleave', name: 'bo', time: 1_700_000_000 }],
    [QUIT, { kind: 'quit' }],
  ])('%s', (bytes, pdu) => {
    expect(decodeEveryWay(decoder, hex(bytes))).toEqual([pdu]);
    expect(encode(pdu)).toEqual(hex(bytes));
  });

  test.each([
    ['a NUL counted in the text', HEJ, 'hej'],
    ['ff for a checksum of 00', '0a 00 00 ff  00 02 00 00  00 00 00 00  79 7a 00 00', 'yz'],
  ])('accepts %s', (_quirk, bytes, text) => {
    expect(decodeEveryWay(decoder, hex(bytes))).toMatchObject([{ text }]);
  });

  test.each([
    ['00 05 5d d4  6c 6f 62 62  79 00 00 00', { kind: 'reg', name: 'lobby', port: 24_020 }],
    ['01 00 00 07', { kind: 'ack', id: 7 }],
    ['02 00 00 07', { kind: 'alive', id: 7, clients: 0 }],
    ['64 00 00 07', { kind: 'notreg', id: 7 }],
  ])('the datagram %s', (bytes, datagram) => {
    expect(names.decodeDatagram(hex(bytes))).toEqual(datagram);
    expect(names.encodeDatagram(datagram)).toEqual(hex(bytes));
  });

  test('GETLIST and SLIST', () => {
    const slist = hex('04 00 00 01  7f 00 00 01  5d d6 01 05  6c 6f 62 62  79 00 00 00');
    const servers = [{ address: '127.0.0.1', port: 24_022, clients: 1, name: 'lobby' }];
    expect(decodeEveryWay(names.requestDecoder, hex('03 00 00 00'))).toEqual(['getlist']);
    expect(decodeEveryWay(names.listDecoder, slist)).toEqual([servers]);
    expect(Buffer.concat([...names.encodeList(servers)])).toEqual(slist);
  });
});

async function listed(stack) {
  const wire = await dial(stack, 'pdu-list');
  wire.socket.end(hex('03 00 00 00'));
  return decodeEveryWay(names.listDecoder, await wire.rest())[0];
}

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start({ 'pdu.maxClients': 2 });
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  const next = async (wire) => readPdu(await wire.frame(sizeOfPdu));

  async function join(name) {
    const wire = await dial(stack, 'pdu');
    wire.write(joinPdu(name));
    return Object.assign(wire, { names: (await next(wire)).names });
  }

  test('a whole session, in which the second anna gets a number', async () => {
    const first = await dial(stack, 'pdu');
    first.write(hex('0c 04 00 00  61 6e 6e 61'));
    await expectBytes(first, hex('13 01 00 05  61 6e 6e 61  00 00 00 00'));
    const second = await join('anna');
    expect(second.names).toEqual(['anna', 'anna2']);
    expect(await next(first)).toEqual({ op: 16, name: 'anna2' });

    first.write(hex(HEJ));
    for (const wire of [first, second]) {
      const frame = await wire.frame(sizeOfPdu);
      expect(frame.toString('hex')).toMatch(/^0a0004..00030000.{8}68656a00616e6e61$/);
      expect(readPdu(frame)).toEqual({ op: 10, name: 'anna', text: 'hej' });
      expect(Math.abs(frame.readUInt32BE(8) - Date.now() / 1000)).toBeLessThan(3600);
    }
    second.write(hex(QUIT));
    expect(await second.rest()).toHaveLength(0);
    expect(await next(first)).toEqual({ op: 17, name: 'anna2' });
  });

  test.each([
    ['a wrong checksum', '0a 00 00 b8  00 04 00 00  00 00 00 00  68 65 6a 00'],
    ['padding that is not zero', '0a 00 00 b9  00 03 00 00  00 00 00 00  68 65 6a 01'],
    ['a time', '0a 00 00 b9  00 03 00 00  00 00 00 01  68 65 6a 00'],
    ['a sender', '0a 00 01 58  00 03 00 00  00 00 00 00  68 65 6a 00  61 00 00 00'],
    ['a second JOIN', '0c 01 00 00  61 00 00 00'],
    ["a server's PDU", '10 02 00 00  65 53 f1 00  62 6f 00 00'],
    ['an unknown operation', '63'],
  ])('%s gets QUIT, and the others a system message', async (_fault, bytes) => {
    const [witness, culprit] = [await join('wit'), await join('cul')];
    culprit.write(hex(bytes));
    expect((await culprit.rest()).toString('hex')).toBe(QUIT);
    const heard = [await next(witness), await next(witness), await next(witness)];
    expect(heard).toContainEqual({ op: 10, name: '', text: expect.stringMatching(/^cul sent an invalid PDU/) });
    expect(heard).toContainEqual({ op: 17, name: 'cul' });
  });

  test('an empty name, a MESS before JOIN and one client too many get QUIT', async () => {
    const refused = async (bytes) => {
      const wire = await dial(stack, 'pdu');
      wire.write(bytes);
      expect((await wire.rest()).toString('hex')).toBe(QUIT);
    };
    await refused(hex('0c 00 00 00'));
    await refused(hex(HEJ));
    await Promise.all([join('one'), join('two')]);
    await refused(joinPdu('three'));
  });

  test('a rename is a leave and a join; a direct message and an empty text are refused in words', async () => {
    const anna = await join('anna');
    const other = await dial(stack, 'linechat');
    other.write('LOGIN old\r\nLOGIN new\r\nPRIV anna psst\r\n');
    expect(String(await other.through('messages'))).toMatch(/ERROR anna uses a protocol that has no direct messages/);
    for (const [op, name] of [
      [16, 'old'],
      [17, 'old'],
      [16, 'new'],
    ])
      expect(await next(anna)).toEqual({ op, name });
    anna.write(messPdu(''));
    expect(await next(anna)).toEqual({ op: 10, name: 'server', text: 'A message cannot be empty' });
  });

  test('a lobby of 260 is listed up to 255, and the rest arrive', async () => {
    const edge = await ModelEdge.start(stack.runtime);
    const crowd = await Promise.all(Array.from({ length: 258 }, (_, index) => edge.guest(`crowd${index}`)));
    onTestFinished(() => Promise.all(crowd.map(({ session }) => session.close())));
    await Promise.all(crowd.map((user) => user.join('lobby')));
    await neighbour(stack, 'last');
    const anna = await join('anna');
    expect(anna.names).toHaveLength(255);
    expect(anna.names).toContain('anna');
    for (let count = 0; count < 5; count++) anna.names.push((await next(anna)).name);
    expect(new Set(anna.names).size).toBe(260);
  });

  test('the name server lists our own chat, and a server that registers', async () => {
    const [server, stranger] = [await postbox('127.0.0.2'), await postbox('127.0.0.3')];
    const port = stack.port('pdu-register');
    server.send(hex('00 05 5d'), port);
    server.send(hex('00 05 5d d4  6c 6f 62 62  79 00 00 00'), port);
    const ack = (await server.next()).toString('hex');
    expect(ack).toMatch(/^0100....$/);
    server.send(hex(`02 03 ${ack.slice(4)}`), port);
    expect(await server.next()).toEqual(hex(ack));
    stranger.send(hex(`02 09 ${ack.slice(4)}`), port);
    expect(await stranger.next()).toEqual(hex(`64 00 ${ack.slice(4)}`));

    expect(await listed(stack)).toContainEqual({ address: '127.0.0.2', port: 24_020, clients: 3, name: 'lobby' });
    const own = { address: '127.0.0.1', port: stack.port('pdu'), clients: expect.any(Number), name: 'Partyline' };
    await eventually(async () => expect(await listed(stack)).toContainEqual(own));
  });
});

test('a silent server is dropped; an outside name server is told the public port, and again after NOTREG', async () => {
  const outside = await postbox();
  const registerWith = `127.0.0.1:${outside.port}`;
  const stack = await Stack.start(
    under('pdu', { registerWith, publicPort: 5600, aliveSeconds: 0.05, expirySeconds: 0.05 }),
  );
  onTestFinished(() => stack.stop());
  const REG = '00 09 15 e0  50 61 72 74  79 6c 69 6e  65 00 00 00';
  const arrives = (bytes) => eventually(() => expect(outside.unread.splice(0)).toContainEqual(hex(bytes)));
  await arrives(REG);
  outside.send(hex('01 00 00 07'), outside.lastSender.port);
  (await dial(stack, 'pdu')).write(joinPdu('anna'));
  await arrives('02 01 00 07');
  outside.send(hex('64 00 00 07'), outside.lastSender.port);
  await arrives(REG);

  const server = await postbox();
  server.send(hex('00 01 00 50  78 00 00 00'), stack.port('pdu-register'));
  const id = (await server.next()).toString('hex', 2);
  await eventually(async () => expect(await listed(stack)).toMatchObject([{ name: 'Partyline', port: 5600 }]));
  server.send(hex(`02 00 ${id}`), stack.port('pdu-register'));
  expect(await server.next()).toEqual(hex(`64 00 ${id}`));
});
