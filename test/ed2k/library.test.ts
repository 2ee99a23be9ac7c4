import { randomBytes } from 'node:crypto';
import { inflateSync } from 'node:zlib';
import { eventually, hex, Stack } from '@partyline/testkit';
import { md4 } from 'hash-wasm';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import {
  askOverUdp,
  bytes,
  Ed2kClient,
  entriesOf,
  keyword,
  LOOPBACK_ID,
  listenAsClient,
  long,
  newHash,
  PacketWire,
  quad,
  tags,
  text,
  word,
} from '../clients/ed2k.ts';
import { greet, store } from './library.ts';

const PART = 9_728_000;
const noise = randomBytes(30_000);
const prose = Buffer.alloc(PART + 5, 'All work and no play. ');

let stack, user, NOISE, PROSE;
const peers = [];
beforeAll(async () => {
  const settings = { 'ed2k.slots': 1, 'ed2k.queue': 2, 'ed2k.turnBytes': 25_000 };
  stack = await Stack.start(settings, { services: ['core', 'admin', 'ed2k'] });
  [NOISE, PROSE] = [await store(stack, 'Sounds/noise.wav', noise), await store(stack, 'prose é.txt', prose)];
  user = await (await Ed2kClient.connect(stack.port('ed2k'))).logIn();
  await eventually(async () => expect(await user.search('0001', keyword('noise'), keyword('prose'))).toHaveLength(2));
});
afterEach(async () => {
  for (const peer of peers.splice(0).reverse()) {
    // Cancelling gives up a place in the queue, which hanging up does not.
    peer.send('e356');
    peer.wire.socket.end();
    await peer.wire.rest();
  }
});
afterAll(() => stack.stop());

const meet = async (options) => peers[peers.push(await greet(stack.port('ed2k-library'), options)) - 1];
const reask = (hash) => askOverUdp(stack.port('ed2k-udp'), bytes('c590', hash, '0000'));
const rank = (number) => bytes(word(number), Buffer.alloc(10));

function askFor(peer, hash, ...ranges) {
  const all = [0, 1, 2].map((index) => ranges[index] ?? [0, 0]);
  peer.send('e347', hash, ...all.map(([start]) => long(start)), ...all.map(([, end]) => long(end)));
}

async function downloading(hash, options) {
  const peer = await meet(options);
  peer.send('e354', hash);
  await peer.expect('e355');
  return peer;
}

async function waiting(number, options) {
  const peer = await meet(options);
  peer.send('e354', NOISE);
  expect(await peer.expect('c560')).toEqual(rank(number));
  return peer;
}

describe('in the index', () => {
  test('a file is found with its type, and the library is its source', async () => {
    const library = { id: LOOPBACK_ID, port: stack.port('ed2k-library') };
    expect(NOISE).toBe(await md4(noise));
    expect(await user.search('02', text('Audio'), '0100 03')).toEqual([
      { hash: NOISE, ...library, tags: { 1: 'noise.wav', 2: 30_000, 3: 'Audio', 21: 1, 48: 1 } },
    ]);
    expect(await user.sources(NOISE, long(30_000))).toEqual([library]);
    expect(await askOverUdp(stack.port('ed2k-udp'), bytes('e39a', NOISE))).toEqual(
      bytes('e39b', NOISE, '01 7f000001', word(library.port)),
    );
  });

  test('it follows a rename, and is gone once it is in a drop box', async () => {
    const hash = await store(stack, 'draft.txt', 'Not for long');
    const names = async () => (await user.search(keyword('draft'))).map(({ tags }) => tags[1]);
    await stack.admin('PATCH', '/files/draft.txt', { name: 'last draft.txt' });
    await eventually(async () => expect(await names()).toEqual(['last draft.txt']));
    const peer = await downloading(hash);

    await stack.admin('POST', '/folders', { path: 'Drop Box' });
    await stack.admin('PATCH', '/files/last%20draft.txt', { folder: 'Drop Box' });
    askFor(peer, hash, [0, 3]);
    expect(await peer.expect('e348')).toEqual(hex(hash));
    await eventually(async () => expect(await names()).toEqual([]));
    expect(await user.sources(hash)).toEqual([]);
    expect(await reask(hash)).toEqual(hex('c592'));
  });
});

describe('as a client', () => {
  test('it tells what it can do, and the name, comment, status and hash set of a file', async () => {
    await stack.admin('PATCH', `/files/${encodeURIComponent('prose é.txt')}`, { comment: 'Dull' });
    const peer = await meet();
    peer.send('c501', '3001', tags({ 32: 1, 36: 1 }));
    expect((await peer.expect('c502')).subarray(1, 14)).toEqual(hex('01 04000000 03010020 01000000'));
    // Chat and secure identification are passed over.
    peer.send('e34e', text('hi'));
    peer.send('c587', '02 01020304');

    for (const code of ['e358', 'e34f', 'e351']) peer.send(code, PROSE);
    expect(await peer.expect('e359')).toEqual(bytes(PROSE, text('prose é.txt')));
    expect(await peer.expect('c561')).toEqual(bytes('00', long(4), Buffer.from('Dull')));
    expect(await peer.expect('e350')).toEqual(bytes(PROSE, '0000'));
    const parts = [await md4(prose.subarray(0, PART)), await md4(prose.subarray(PART))];
    expect(await peer.expect('e352')).toEqual(bytes(PROSE, '0200', ...parts));
    const unknown = newHash();
    peer.send('e34f', unknown);
    expect(await peer.expect('e348')).toEqual(hex(unknown));
  });

  test('it sends ranges in pieces, each once, and compressed where that is shorter', async () => {
    const peer = await downloading(NOISE);
    askFor(peer, NOISE, [0, 12_000], [29_990, 30_000]);
    askFor(peer, NOISE, [29_990, 30_000]);
    peer.send('c5a3', NOISE, ...[5, 0, 0, 9, 0, 0].map(quad));
    for (const [start, end] of [
      [0, 10_240],
      [10_240, 12_000],
      [29_990, 30_000],
      [5, 9],
    ]) {
      expect(await peer.expect('e346')).toEqual(bytes(NOISE, long(start), long(end), noise.subarray(start, end)));
    }
    askFor(peer, PROSE, [PART - 1000, PART + 5]);
    const body = await peer.expect('c540');
    expect(body.subarray(0, 24)).toEqual(bytes(PROSE, long(PART - 1000), long(body.length - 24)));
    expect(inflateSync(body.subarray(24))).toEqual(prose.subarray(PART - 1000));
  });

  test('a client that is no eMule gets no extensions', async () => {
    const first = await downloading(PROSE, { plain: true });
    askFor(first, PROSE, [0, 1000]);
    await first.expect('e346');
    const second = await meet({ plain: true });
    second.send('e358', PROSE);
    expect(await second.expect('e359')).toEqual(bytes(PROSE, '0b00', Buffer.from('prose é.txt', 'latin1')));
    second.send('e354');
    expect(await second.expect('e35c')).toEqual(long(1));
  });

  test('it lists its files and folders', async () => {
    const peer = await meet();
    peer.send('e34a');
    expect(entriesOf(await peer.expect('e34b')).map(({ hash }) => hash)).toEqual([PROSE, NOISE]);
    peer.send('e35d');
    expect(await peer.expect('e35f')).toEqual(bytes(long(2), text('/'), text('/Sounds')));
    peer.send('e35e', text('/Sounds'));
    expect(entriesOf((await peer.expect('e360')).subarray(9))).toMatchObject([{ tags: { 1: 'noise.wav' } }]);
    peer.send('e35e', text('/Drop Box'));
    await peer.expect('e361');
  });

  test.each([[[29_000, 30_001]], [[10, 5]]])('the range %j ends the connection', async (range) => {
    const peer = await downloading(NOISE);
    askFor(peer, NOISE, range);
    expect(await peer.wire.rest()).toHaveLength(0);
  });

  test('it serves nobody before a hello, and no banned address', async () => {
    const silent = await PacketWire.connect(stack.port('ed2k-library'));
    silent.send('e34a');
    expect(await silent.wire.rest()).toHaveLength(0);

    const peer = await downloading(NOISE, { from: '127.0.0.9' });
    await stack.admin('POST', '/bans', { address: '127.0.0.9' });
    askFor(peer, NOISE, [0, 10]);
    expect(await peer.wire.rest()).toHaveLength(0);
    await expect(meet({ from: '127.0.0.9' })).rejects.toThrow('closed');
  });
});

describe('the queue', () => {
  test('has ranks and an end, and a slot passes on when its holder has had a turn', async () => {
    const first = await downloading(NOISE);
    const [second] = [await waiting(1), await waiting(2)];
    expect(await reask(NOISE)).toEqual(hex('c591 0100'));
    expect(await reask(PROSE)).toEqual(hex('c593'));
    const fourth = await meet();
    fourth.send('e354', NOISE);
    expect(await fourth.wire.rest()).toHaveLength(0);

    // Without a slot, a request brings nothing.
    askFor(second, NOISE, [0, 10]);
    second.send('e34f', NOISE);
    await second.expect('e350');
    askFor(first, NOISE, [0, 30_000]);
    for (const code of ['e346', 'e346', 'e346', 'e357']) await first.expect(code);
    expect(await first.expect('c560')).toEqual(rank(2));
    await second.expect('e355');
  });

  test('a client that hung up is called at its own port when its turn comes', async () => {
    const userHash = newHash();
    const own = await listenAsClient(userHash);
    const first = await downloading(NOISE);
    const second = await waiting(1, { userHash, id: 0x07020304, port: own.port });
    second.wire.socket.end();
    await second.wire.rest();

    first.send('e356');
    const call = await eventually(() => own.calls[0] ?? Promise.reject(new Error('Not called')));
    peers.push(call);
    await call.expect('e355');
    own.close();
  });

  test('one with a low ID is asked through the server to call', async () => {
    const low = await (await Ed2kClient.connect(stack.port('ed2k'))).logIn({ listening: false });
    const first = await downloading(NOISE);
    const second = await waiting(1, low);
    second.wire.socket.end();
    await second.wire.rest();

    first.wire.socket.end();
    expect(await low.expect('e335')).toEqual(bytes('7f000001', word(stack.port('ed2k-library'))));
    await (await meet(low)).expect('e355');
  });
});
