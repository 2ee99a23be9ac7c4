import { readFileSync } from 'node:fs';
import { decodeChunks, decodeEveryWay, hex } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { highIdOf } from './fields.ts';
import { EDONKEY, PacketDecoder } from './packets.ts';
import { toPeer } from './peer.ts';
import { requestParsers } from './server.ts';

const HASH = '00112233445566778899aabbccddeeff';
const newDecoder = () => new PacketDecoder(requestParsers(32), EDONKEY);
const capture = (name) => hex(readFileSync(new URL(`../captures/amule-2.3.3${name}.hex`, import.meta.url), 'utf8'));
const words = (text) => ({ kind: 'words', field: 'name', text });

function decodeOne(opcode, body) {
  const bytes = hex(`e3 00000000 ${opcode} ${body}`);
  bytes.writeUInt32LE(bytes.length - 5, 1);
  return decodeChunks(newDecoder(), [bytes])[0];
}

test("aMule's login, compressed offer and searches", () => {
  const [login, offer, ...searches] = decodeEveryWay(newDecoder, capture(''));
  const dialect = { zlib: true, compactTags: true, unicode: true, largeFiles: true };
  expect(login).toMatchObject({ kind: 'login', nick: 'alice', port: 23_720, dialect });
  expect(offer.offers).toHaveLength(6);
  expect(offer.offers[1]).toEqual({
    hash: '3e6b4e78a499a0b1104d3dea6bd524cc',
    name: 'holiday café.mp3',
    size: 300_000,
    complete: true,
    attributes: { type: 'Audio' },
  });
  expect(searches.map(({ query }) => query)).toEqual([
    words('holiday cafe'),
    { kind: 'andNot', left: { kind: 'or', left: words('holiday'), right: words('notes') }, right: words('zip') },
    words('holiday'),
  ]);
});

test("aMule's requests for the sources of a small and a large file", () => {
  expect(decodeEveryWay(newDecoder, capture('-obfuscation-enabled'))[1]).toMatchObject({ size: 300_000 });
  expect(decodeEveryWay(newDecoder, capture('-lowid'))[2]).toMatchObject({ kind: 'sources', size: 5_000_000_000 });
});

test('an older offer: spelled-out tag names, a byte order mark, and tags that we have no use for', () => {
  const tags = [
    '02 0100 01 0400 efbbbf61',
    '8b 02 0000000001000000',
    '02 0600 6c656e677468 0400 333a3235',
    '03 0700 62697472617465 80000000',
    '84 50 0000803f',
    '87 51 02000000 ffff',
    `81 52 ${HASH}`,
  ];
  expect(decodeOne('15', `01000000 ${HASH} fcfcfcfc fcfc 07000000 ${tags.join('')}`).offers).toEqual([
    { hash: HASH, name: 'a', size: 2 ** 32, complete: false, attributes: { length: 205, bitrate: 128 } },
  ]);
});

test('a search may be exactly as deep as the limit', () => {
  const nested = (depth) => decodeOne('16', '0000'.repeat(depth - 1) + '01010061'.repeat(depth));
  expect(nested(32).kind).toBe('search');
  expect(nested(33).refusal.code).toBe('too-large');
});

test('a block that ends beyond 4 GiB has offsets of eight bytes', () => {
  const range = { start: 2 ** 32 - 1, end: 2 ** 32 + 1 };
  expect(toPeer.block(HASH, range, hex('abcd'))).toEqual(
    hex(`c5 23000000 a2 ${HASH} ffffffff00000000 0100000001000000 abcd`),
  );
  expect(toPeer.compressedBlock(HASH, range, hex('ab'))).toEqual(
    hex(`c5 1e000000 a1 ${HASH} ffffffff00000000 01000000 ab`),
  );
});

test('an address is its own high ID, unless that would read as a low one', () => {
  expect(highIdOf('1.2.3.4')).toBe(0x04030201);
  expect(highIdOf('1.2.3.0')).toBeUndefined();
  expect(highIdOf('::1')).toBeUndefined();
});
