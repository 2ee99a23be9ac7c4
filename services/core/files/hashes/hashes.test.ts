import { Library } from '@partyline/file-kit';
import { AS_GUEST, AS_SERVER } from '@partyline/model';
import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HashThread } from './hash-thread.ts';
import { tiger } from './tiger.ts';

const PART = 9_728_000;
const MD4_OF_NOTHING = '31d6cfe0d16ae931b73c59d7e0c089c0';
const MD4_OF_A_PART_OF_ZEROS = 'd7def262a127cd79096a108e7a9fc138';

const counting = (size) => Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, index) => index)));
const hex = (bytes) => Buffer.from(bytes).toString('hex');

let thread;
beforeAll(() => {
  thread = new HashThread();
});
afterAll(() => thread.close());

const hash = (bytes) => thread.hash([bytes.subarray(0, 777), bytes.subarray(777)], bytes.length);

test('Tiger gives its authors’ value for "abc"', () => {
  const digest = Buffer.alloc(24);
  tiger(0x61, Buffer.from('bc'), digest, 0);
  expect(hex(digest)).toBe('2aab1484e8c158f2bfb8c5ff41b57a525129131c957b5f93');
});

test.each([
  ['an empty file', Buffer.alloc(0), 'LWPNACQDBZRYXW3VHJVCJ64QBZNGHOHHHZWCLNQ'],
  ['one zero byte', Buffer.alloc(1), 'VK54ZIEEVTWNAUI5D5RDFIL37LX2IQNSTAXFKSA'],
  ['1024 As', Buffer.alloc(1024, 'A'), 'L66Q4YVNAFWVS23X2HJIRA5ZJ7WXR3F26RSASFA'],
  ['1025 As', Buffer.alloc(1025, 'A'), 'PZMRYHGY6LTBEH63ZWAHDORHSYTLO4LEFUIKHWY'],
])('the TTH of %s is the one in the THEX specification', async (_, bytes, tth) => {
  expect((await hash(bytes)).tth).toBe(tth);
});

test.each([
  ['an empty file', Buffer.alloc(0), MD4_OF_NOTHING, []],
  ['"abc"', Buffer.from('abc'), 'a448017aaf21d8525fc10ae87aa6729d', []],
  [
    'one part of zeros',
    Buffer.alloc(PART),
    'fc21d9af828f92a8df64beac3357425d',
    [MD4_OF_A_PART_OF_ZEROS, MD4_OF_NOTHING],
  ],
])('the eD2k hash of %s is the published one', async (_, bytes, ed2k, parts) => {
  const hashes = await hash(bytes);
  expect(hashes.ed2k).toBe(ed2k);
  expect(hex(hashes.ed2kParts)).toBe(parts.join(''));
});

// The hashes are those that RHash 1.4.3 gives.
test.each([
  [65_537, 'J25DX22B7GEQIZCRR2YPUQYVMZR2P5WA6RERFKY', '04620eedac05196409c7d0a3f289023d', 2, 0],
  [PART - 1, 'Q2QEUKYCWFIKPEXK6NOXWUYXDIHSNJSKD544EJI', '8bc46f92ea3ad078998cc7baf97c31c3', 149, 0],
  [PART + 1, '3JVX3DBRV76PM2SNNOGJQGERCOFY5HO7YNEFRAY', '07149b89efa248c03d7e2c5e734d2d88', 149, 2],
  [2 * PART, '6MOZFELUJ7ELQ323DZ6ZYNLXYD3CVBIFW5AR4NY', 'b22937d7a5bb74050fb54037fe573649', 297, 3],
  [2 ** 26, 'VHFSC23RMCXRK5O56DKGOTNOYBXTXYRQPRAGY7I', '204b218cd447200e341e52cca3f9234e', 1024, 7],
  [2 ** 26 + 1, 'RDTKIC2HZUPZSA3VAAI7P4VCQAU5DX74IP37FXA', '211c1878f223e72035b7fcbf8c8e25d2', 513, 7],
])('%i bytes hash as they do elsewhere', async (size, tth, ed2k, leafCount, partCount) => {
  const hashes = await hash(counting(size));
  expect(hashes.tth).toBe(tth);
  expect(hashes.ed2k).toBe(ed2k);
  expect(hashes.tthLeaves.length / 24).toBe(leafCount);
  expect(hashes.ed2kParts.length / 16).toBe(partCount);
});

test('a source that ends early has no hashes', async () => {
  expect(await thread.hash([Buffer.alloc(10)], 11)).toBeNull();
});

test('a file is found by its hashes, unless it is in a drop box', async ({ onTestFinished }) => {
  const stack = await Stack.start({}, { services: ['core'] });
  onTestFinished(() => stack.stop());
  const library = new Library(stack.runtime);
  const tth = 'J25DX22B7GEQIZCRR2YPUQYVMZR2P5WA6RERFKY';
  const ed2k = '04620EEDAC05196409C7D0A3F289023D';
  await library.makeFolder(AS_SERVER, ['Drop Box']);
  const data = await library.put({ actor: AS_SERVER, target: { path: ['Drop Box', 'f'] } }, [counting(65_537)]);
  await eventually(() => library.get(AS_SERVER, { tth }));
  for (const ref of [{ tth }, { ed2k }]) await expect(library.open(AS_GUEST, ref)).rejects.toThrow('no such file');

  await library.update(AS_SERVER, ['Drop Box', 'f'], { folder: [] });
  for (const ref of [{ tth }, { ed2k }]) expect((await library.open(AS_GUEST, ref)).entry.path).toEqual(['f']);
  const blocks = [await hash(counting(65_536)), await hash(counting(65_537).subarray(-1))];
  expect((await library.hashSets(data)).tthLeaves).toEqual(Buffer.concat(blocks.map(({ tthLeaves }) => tthLeaves)));
});
