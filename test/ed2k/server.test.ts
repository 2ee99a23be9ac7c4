import { readFileSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { packagePath } from '@partyline/runtime';
import { eventually, hex, Stack, uniqueName } from '@partyline/testkit';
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

const [AND, OR, NOT] = ['0000', '0001', '0002'];

let stack;
const clients = [];
beforeAll(async () => {
  const limits = { 'ed2k.softUsers': 3, 'ed2k.hardUsers': 4, 'ed2k.softFiles': 20, 'ed2k.hardFiles': 25 };
  const settings = { ...limits, 'ed2k.results': 12, 'ed2k.servers': '192.0.2.7:4242', 'ed2k.description': 'Ours' };
  stack = await Stack.start(settings, { services: ['core', 'admin', 'ed2k'] });
});
afterEach(async () => {
  for (const client of clients.splice(0)) client.wire.close();
  await eventually(async () => expect((await udp('e396 01020304')).readUInt32LE(6)).toBe(0));
});
afterAll(() => stack.stop());

const udp = (...fields) => askOverUdp(stack.port('ed2k-udp'), bytes(...fields));
const connect = async (Client = Ed2kClient) => clients[clients.push(await Client.connect(stack.port('ed2k'))) - 1];
const logIn = async (options) => (await connect()).logIn(options);
const file = (name, size = 1000, more = {}) => ({ hash: newHash(), name, size, ...more });
const namesOf = (entries) => entries.map(({ tags }) => tags[1]).sort();
/** Requests are answered in order, so earlier offers have been stored once this request has its answer. */
const settle = (client) => client.sources(newHash());

async function expectFarewell(client, reason) {
  await expect(client.next()).rejects.toThrow('closed');
  expect(client.messages.at(-1)).toMatch(reason);
}

describe('logging in', () => {
  test("aMule's own packets log in, offer and search", async () => {
    const capture = readFileSync(packagePath('services/edge/ed2k/captures/amule-2.3.3.hex'), 'utf8');
    const [login, offer, ...searches] = capture.trim().split('\n').map(hex);
    const own = await listenAsClient(login.toString('hex', 6, 22));
    login.writeUInt16LE(own.port, 26);
    const client = await connect(PacketWire);
    client.wire.write(Buffer.concat([login, offer, ...searches]));

    expect((await client.expect('e338')).toString('latin1', 2)).toMatch(/^server version /);
    await client.expect('e338');
    expect(await client.expect('e340')).toEqual(hex('7f000001 19010000'));
    expect(await client.expect('e334')).toEqual(hex('01000000 00000000'));
    expect((await client.expect('e341')).subarray(16)).toEqual(
      bytes('7f000001', word(stack.port('ed2k')), '02000000 02010001', text('Partyline'), '0201000b', text('Ours')),
    );
    const results = async () => entriesOf(await client.expect('e333'));
    const [both, either, holiday] = [await results(), await results(), await results()];
    expect(namesOf(both)).toEqual(['holiday café.mp3']);
    expect(namesOf(either)).toEqual(['holiday café.mp3', ...[1, 2, 3, 4, 5].map((n) => `notes-number-${n}.txt`)]);
    expect(holiday).toEqual(both);
    expect(both[0]).toMatchObject({ id: LOOPBACK_ID, port: own.port, tags: { 2: 300_000, 3: 'Audio', 21: 1, 48: 1 } });
    own.close();
  });

  test('a port that somebody else answers gives a low ID, with a warning', async () => {
    const neighbour = await listenAsClient(newHash());
    const client = await connect();
    client.sendLogin(neighbour.port);
    expect((await client.expect('e340')).readUInt32LE()).toBeLessThan(2 ** 24);
    expect(client.messages.at(-1)).toMatch(/^WARNING: You have a low ID/);
    neighbour.close();
  });

  test('the soft limit keeps out low IDs, and the hard limit everyone', async () => {
    for (let count = 0; count < 3; count++) await logIn({ listening: false });
    const low = await connect();
    await expect(low.logIn({ listening: false })).rejects.toThrow('closed');
    expect(low.messages).toEqual([expect.stringMatching(/^ERROR: .*only clients with a high ID/)]);
    await logIn();
    const high = await connect();
    await expect(high.logIn()).rejects.toThrow('closed');
    expect(high.messages).toEqual(['ERROR: The server is full at 4 users']);
  });

  test('nothing else is taken first, and a ban ends a session and its offers', async () => {
    const stranger = await connect();
    stranger.send('e316', keyword('anything'));
    await expectFarewell(stranger, 'ERROR: Log in first');

    const [banned, other] = [await logIn(), await logIn()];
    banned.offer(file('contraband.zip'));
    await settle(banned);
    await stack.admin('POST', '/bans', { name: banned.nick, reason: 'Нельзя' });
    await expectFarewell(banned, /^ERROR: You are banned.*Нельзя/);
    await eventually(async () => expect(await other.search(keyword('contraband'))).toEqual([]));
  });

  test('the server list comes with the identification', async () => {
    const client = await logIn();
    client.send('e314');
    expect(await client.expect('e332')).toEqual(hex('01 c0000207 9210'));
    await client.expect('e341');
  });
});

describe('searching', () => {
  const size = (is, value) => bytes('03', long(value), is, '0100 02');

  test('words, operators and filters', async () => {
    const [ann, bob] = [await logIn(), await logIn({ listening: false })];
    const song = file('Blue_Moon (live).MP3', 5000, { tags: { 3: 'Audio', 208: 'Ella', 212: 192 } });
    ann.offer(
      song,
      file('blue sky.avi', 9000, { tags: { 3: 'Video' } }),
      file('moon.mp3.zip', 100),
      file('東京の夜.txt'),
    );
    bob.offer({ ...song, partial: true });
    await Promise.all([ann, bob].map(settle));

    const [SONG, SKY, ZIP] = [song.name, 'blue sky.avi', 'moon.mp3.zip'];
    for (const [tree, names] of [
      [[keyword('MOON blue')], [SONG]],
      [[keyword('blu')], []],
      [[keyword("' & !:*")], []],
      [[keyword('東京')], ['東京の夜.txt']],
      [[AND, keyword('blue'), keyword('sky')], [SKY]],
      [
        [OR, keyword('sky'), keyword('zip')],
        [SKY, ZIP],
      ],
      [[NOT, keyword('moon'), keyword('blue')], [ZIP]],
      [[AND, keyword('blue'), '02', text('Video'), '0100 03'], [SKY]],
      [[AND, keyword('moon'), '02', text('mp3'), '0100 04'], [SONG]],
      [['02', text('ella'), text('Artist')], [SONG]],
      [[AND, keyword('blue'), size('01', 5000)], [SKY]],
      [[AND, keyword('blue'), size('04', 5000)], [SONG]],
      [[NOT, keyword('moon'), size('02', 101)], [SONG]],
      [
        [AND, OR, keyword('blue'), keyword('moon'), OR, size('00', 100), keyword('sky')],
        [SKY, ZIP],
      ],
      [[AND, keyword('blue'), '03', long(2), '03 0100 15'], [SONG]],
      [[AND, keyword('blue'), '03', long(2), '03 0100 30'], []],
      [[AND, keyword('blue'), '03', long(128), '03 0100 d4'], [SONG]],
      [[AND, keyword('blue'), '08', quad(2 ** 60), '01 0100 02'], []],
      [[AND, keyword('blue'), size('02', 0)], []],
      // As the specification lays it out: the filter follows the words.
      [[keyword('blue'), AND, size('02', 6000)], [SONG]],
    ]) {
      expect(namesOf(await bob.search(...tree)), bytes(...tree).toString('hex')).toEqual(names);
    }
    const [found] = await ann.search(keyword('live'));
    expect(found.tags).toEqual({ 1: SONG, 2: 5000, 3: 'Audio', 21: 2, 48: 1, 208: 'Ella', 212: 192 });

    expect(await ann.search(size('01', 0))).toEqual([]);
    expect(ann.messages.at(-1)).toMatch(/^ERROR: A search needs a word/);
  });

  test('each client gets what it said it can read', async () => {
    const [modern, old] = [await logIn(), await logIn({ flags: 0 })];
    const [small, large] = [file('é.iso', 4), file('disc.iso', 5_000_000_000)];
    modern.offer(small, large, ...Array.from({ length: 15 }, (_, index) => file(`track ${index}.ogg`)));
    expect((await modern.search(keyword('disc')))[0].tags).toMatchObject({ 2: 705_032_704, 58: 1 });
    expect(await old.sources(large.hash, long(0), quad(large.size))).toHaveLength(1);

    const entry = bytes('01000000', small.hash, '7f000001', word(modern.port), '04000000');
    modern.send('e316', keyword('e'));
    expect(await modern.expect('e333')).toEqual(bytes(entry, '96 01 c3a92e69736f  89 02 04  89 15 01  89 30 01'));
    old.send('e316', keyword('iso'));
    expect(await old.expect('e333')).toEqual(
      bytes(entry, '02010001 0500 e92e69736f  03010002 04000000  03010015 01000000  03010030 01000000'),
    );
    for (const client of [modern, old]) {
      client.send('e316', keyword('track'));
      const { packed, body } = await client.next();
      expect(packed).toBe(client === modern);
      expect(entriesOf(body)).toHaveLength(12);
    }
  });

  test('an offer replaces an earlier one; past the soft limit it is left out, past the hard one it is the end', async () => {
    const client = await logIn();
    const files = Array.from({ length: 26 }, (_, index) => file(`limit${index}`));
    client.offer(...files.slice(0, 22), file('', 1), file('empty', 0));
    client.offer({ ...files[0], name: 'renamed' });
    client.offer();
    const found = await client.search(
      OR,
      keyword('limit0'),
      OR,
      keyword('renamed'),
      OR,
      keyword('limit19'),
      keyword('limit20'),
    );
    expect(namesOf(found)).toEqual(['limit19', 'renamed']);
    expect(client.messages.slice(-2)).toEqual([
      expect.stringMatching(/^WARNING: 2 of/),
      expect.stringMatching(/most 20/),
    ]);
    client.offer(...files.slice(22));
    await expectFarewell(client, 'ERROR: You may offer at most 25 files');
  });
});

describe('sources', () => {
  test('are those with the same hash and size that the asker can reach', async () => {
    const [high, low, otherLow] = [await logIn(), await logIn({ listening: false }), await logIn({ listening: false })];
    const asker = await logIn();
    const shared = file('shared.bin');
    for (const client of [high, low, asker]) client.offer(shared);
    otherLow.offer({ ...shared, size: 1 });
    await Promise.all([high, low, otherLow].map(settle));

    const sources = await asker.sources(shared.hash, long(1000));
    expect(sources.sort((a, b) => a.id - b.id)).toEqual([
      { id: low.id, port: 0 },
      { id: LOOPBACK_ID, port: high.port },
    ]);
    expect(await asker.sources(shared.hash)).toHaveLength(3);
    expect((await low.sources(shared.hash)).map(({ id }) => id)).toEqual([LOOPBACK_ID, LOOPBACK_ID]);
  });

  test('a callback fails from a low ID, and to anyone but a low ID', async () => {
    const [high, low, otherLow] = [await logIn(), await logIn({ listening: false }), await logIn({ listening: false })];
    for (const [from, id] of [
      [otherLow, low.id],
      [high, LOOPBACK_ID],
      [high, 0],
      [high, low.id ^ 1],
    ]) {
      from.send('e31c', long(id));
      await from.expect('e336');
    }
    high.send('e31c', long(low.id));
    expect(await low.expect('e335')).toEqual(bytes('7f000001', word(high.port)));
  });
});

describe('over UDP', () => {
  test('status and description', async () => {
    const [high] = [await logIn(), await logIn({ listening: false })];
    high.offer(file('one'), file('two'), file('three'));
    await settle(high);
    expect(await udp('e396 aa55aa55')).toEqual(bytes('e397 aa55aa55', ...[2, 3, 4, 20, 25, 0x13b, 1].map(long)));
    expect(await udp('e3a2 fff01234')).toEqual(bytes('e3a3 fff01234', tags({ 1: 'Partyline', 11: 'Ours' })));
    expect(await udp('e3a2')).toEqual(bytes('e3a3', text('Partyline'), text('Ours')));
  });

  test('searches and sources', async () => {
    const [high, low] = [await logIn(), await logIn({ listening: false })];
    const [a, b, hidden] = [file('udp a', 4), file('udp b', 5), file('hidden')];
    high.offer(a, b);
    low.offer(a, hidden);
    await Promise.all([high, low].map(settle));

    const owner = bytes('7f000001', word(high.port));
    const result = bytes('e399', b.hash, owner, tags({ 1: 'udp b', 2: 5, 21: 1, 48: 1 }));
    expect(await udp('e398', keyword('udp b'))).toEqual(result);
    expect((await udp('e392', keyword('udp'))).subarray(result.length)).toEqual(result);
    expect(await udp('e390 01000000 890e01', keyword('udp b'))).toEqual(
      bytes('e399', b.hash, owner, '04000000 9501 7564702062 890205 891501 893001'),
    );
    const found = [a, b].map(({ hash }) => bytes('e39b', hash, '01', owner));
    expect(await udp('e39a', a.hash, hidden.hash, b.hash)).toEqual(bytes(...found));
    expect(await udp('e394', a.hash, long(99), b.hash, long(0), quad(5))).toEqual(found[1]);
  });

  test('what cannot be read gets no answer', async () => {
    const junk = ['', 'e3', 'e396', 'e39a00', '5f0a9c', `e398${AND.repeat(5000)}`, 'e390ffffffff'].map(hex);
    expect(await askOverUdp(stack.port('ed2k-udp'), ...junk, hex('e3a2'))).toEqual(await udp('e3a2'));
  });
});

describe('bad input is refused at once', () => {
  test.each([
    ['a search nested thousands deep', ['e316', AND.repeat(5000)], /nested at most 32 deep/],
    ['a search that ends early', ['e316', AND, keyword('a')], /runs past the end/],
    ['more files than the packet holds', ['e315', 'ffffffff', '00'.repeat(40)], /4294967295 is more than its packet/],
    [
      'more tags than the packet holds',
      ['e315', '01000000', newHash(), 'fbfbfbfbfbfb ffffff7f'],
      /more than its packet/,
    ],
    ['an unknown opcode', ['e3ee'], /0xe3ee is not supported/],
    ['a second login', ['e301', newHash(), '00000000 0000 00000000'], /logged in already/],
  ])('%s', async (_, request, reason) => {
    const client = await logIn({ listening: false });
    client.send(...request);
    await client.expect('e305');
    expect(client.messages.at(-1)).toMatch(reason);
    expect(await client.search(keyword(uniqueName('nothing')))).toEqual([]);
  });

  test.each([
    ['a packet that inflates without end', () => deflateSync(Buffer.alloc(32 * 2 ** 20)), /at most 262144 bytes/],
    ['a compressed packet that is not', () => hex('0102030405'), /does not hold zlib/],
  ])('%s', async (_, body, reason) => {
    const client = await logIn({ listening: false });
    client.send('d415', body());
    await expectFarewell(client, reason);
  });

  test.each([
    ['e3 ffffffff', /at most 16384 bytes/],
    ['e3 00000000', /needs an opcode/],
    ['47', /not an eD2k packet/],
  ])('the header %s', async (header, reason) => {
    const client = await connect();
    client.wire.write(hex(header));
    await expectFarewell(client, reason);
  });
});
