// Main connections go to one process here, and transfer connections and HTTP to another.

import { randomBytes } from 'node:crypto';
import {
  errorsLogged,
  eventually,
  hex,
  NatsServer,
  Stack,
  scratchDatabase,
  scratchFolder,
  spawnServer,
  uniqueName,
} from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { long, pathOf, short } from '../clients/hotline.ts';
import {
  download,
  fileAt,
  flatten,
  fork,
  infoFork,
  listFiles,
  openTransfer,
  resumeData,
  unflatten,
  upload,
  uploadThroughHotline,
  withHeader,
} from '../clients/hotline-files.ts';
import { adminFile, bodyOf, linkTo, sha256 } from '../files/web.ts';
import { person, refusalOf } from './people.ts';

let nats;
let stack;
let other;
let port;

beforeAll(async () => {
  nats = await NatsServer.start();
  const settings = {
    data: scratchFolder(),
    databaseUrl: await scratchDatabase(),
    natsUrl: nats.url,
    'hotline.downloadsPerUser': 1,
  };
  [stack, other] = await Promise.all([
    Stack.start(settings, { services: ['core', 'hotline', 'admin'] }),
    spawnServer(['hotline', 'http'], settings),
  ]);
  port = other.ports['hotline-transfers'];
});

afterAll(async () => {
  await other.child.stop();
  await stack.stop();
  await nats.stop();
  expect(errorsLogged(other.child.stdout)).toEqual([]);
});

const text = (content) => ({ data: Buffer.from(content) });
const details = async (path) => (await stack.admin('GET', `/file-details/${encodeURI(path)}`)).body;

async function operatorIn() {
  const [client, folder] = [await person(stack, 'operator'), uniqueName('folder')];
  await client.demand(205, fileAt(folder));
  return [client, folder];
}

const put = async (path, body) =>
  expect((await adminFile(stack, encodeURI(path), { method: 'PUT', body })).status).toBe(201);

test('a file has the same hash from Hotline to HTTP and back, across processes', async () => {
  const [there, back] = [randomBytes(700_000), randomBytes(700_000)];
  await uploadThroughHotline(stack, 'there.bin', there);
  expect(sha256(await bodyOf(await fetch(await linkTo(stack, 'there.bin'))))).toBe(sha256(there));

  expect((await fetch(await linkTo(stack, 'back.bin', 'upload'), { method: 'PUT', body: back })).ok).toBe(true);
  const flattened = await download(await person(stack), stack.port('hotline-transfers'), 'back.bin');
  expect(sha256(unflatten(flattened).data)).toBe(sha256(back));
});

test('a file keeps its forks, codes, dates and comment', async () => {
  const [op, folder] = await operatorIn();
  const file = {
    data: randomBytes(5000),
    resource: randomBytes(300),
    comment: 'très bon\rvraiment',
    codes: 'APPLttxt',
  };
  await upload(op, port, `${folder}:app`, file);

  expect(await download(op, port, `${folder}:app`)).toEqual(flatten('app', file));
  expect(await listFiles(op, folder)).toEqual([['app', 'APPL', 5300]]);
  const info = await op.demand(206, fileAt(`${folder}:app`));
  expect(info.text(201)).toBe('app');
  expect(info.text(205)).toBe('APPL');
  expect(info.text(206)).toBe('ttxt');
  expect(info.text(210)).toEqual(file.comment);
  expect(info.bytes(209)).toEqual(hex('0770 0000 b6757900'));
  expect(await details(`${folder}/app`)).toMatchObject({
    sha256: sha256(file.data),
    modifiedAt: '2001-01-01T00:00:00.000Z',
  });
});

test('a download resumes in either fork, and a preview is the bare data', async () => {
  const [op, folder] = await operatorIn();
  const path = `${folder}:a`;
  await upload(op, port, path, { data: Buffer.from('0123456789'), resource: Buffer.from('abcdef') });
  const from = async (...offsets) => {
    const { data, resource } = unflatten(await download(op, port, path, { 203: resumeData(...offsets) }));
    return `${data} ${resource}`;
  };
  expect(await from(4)).toBe('456789 abcdef');
  expect(await from(10, 2)).toBe(' cdef');
  expect(String(await download(op, port, path, { 204: 2 }))).toBe('0123456789');
  expect(await refusalOf(op, 202, { ...fileAt(path), 203: resumeData(11) })).toContain('longer than the file');
});

const info = fork('INFO', infoFork('x'));
const data = fork('DATA', Buffer.from('twenty-seven bytes of data.'));
test.for([
  ['no length for the comment, as from Nostalgia', withHeader([fork('INFO', infoFork('x').subarray(0, -2)), data]), 0],
  ['a third fork that is counted and never sent', withHeader([info, data], 3), 0],
  ['an empty resource fork that is not counted', withHeader([info, data, fork('MACR', Buffer.alloc(0))], 2), 0],
  ['a resource fork that is not counted', withHeader([info, data, fork('MACR', Buffer.from('abc'))], 2), 3],
])('an upload with %s finishes whole', async ([, bytes, resourceSize]) => {
  const [op, folder] = await operatorIn();
  await upload(op, port, `${folder}:x`, bytes);
  expect(await details(`${folder}/x`)).toMatchObject({ sha256: sha256(data.subarray(16)), resourceSize });
});

test.for([
  ['data', 1000, (file) => ({ data: file.data.subarray(-800), resource: file.resource }), [4200, 0]],
  ['resource', 84, (file) => ({ data: Buffer.alloc(0), resource: file.resource.subarray(100) }), [5000, 100]],
])('an upload cut off in its %s fork is not shown as whole, and resumes', async ([, missing, restOf, offsets]) => {
  const [[op, folder], guest] = [await operatorIn(), await person(stack)];
  const file = { data: randomBytes(5000), resource: randomBytes(184) };
  const whole = flatten('cut', file);
  const first = await op.demand(203, { ...fileAt(`${folder}:cut`), 108: whole.length });
  const wire = await openTransfer(port, first.number(107), whole.length);
  wire.socket.end(whole.subarray(0, -missing));
  await wire.rest();
  expect(await listFiles(op, folder)).toEqual([['cut', 'HTft', offsets[0] + offsets[1]]]);
  expect(await listFiles(guest, folder)).toEqual([]);

  const again = await op.demand(203, { ...fileAt(`${folder}:cut`), 204: 2 });
  expect(again.bytes(203)).toEqual(resumeData(...offsets));
  const rest = flatten('cut', restOf(file));
  const resumed = await openTransfer(stack.port('hotline-transfers'), again.number(107), rest.length);
  resumed.write(rest);
  await resumed.rest();
  expect(await download(guest, port, `${folder}:cut`)).toEqual(whole);
});

test('a transfer that fails says why on the main connection, and a ticket works once', async () => {
  const [op, folder] = await operatorIn();
  await upload(op, port, `${folder}:junk`, randomBytes(100));
  expect((await op.next(104)).text(101)).toBe('The transfer failed. That is not a flattened file');
  expect(await listFiles(op, folder)).toEqual([]);

  await upload(op, port, `${folder}:a`, text('a'));
  const reference = (await op.demand(202, fileAt(`${folder}:a`))).number(107);
  expect((await (await openTransfer(port, reference)).rest()).length).toBeGreaterThan(0);
  expect((await (await openTransfer(port, reference)).rest()).length).toBe(0);
});

test('files are renamed, commented on, moved, aliased and deleted', async () => {
  const [op, folder] = await operatorIn();
  await op.demand(205, fileAt(`${folder}:sub`));
  await upload(op, port, `${folder}:a`, text('a'));
  await op.demand(207, { ...fileAt(`${folder}:sub`), 211: hex('4150505320c4'), 210: 'tools' });
  expect(await details(`${folder}/APPS ƒ`)).toMatchObject({ comment: 'tools' });
  expect((await op.demand(200, { 202: pathOf(folder) })).fields[1][1]).toEqual(
    hex('666c6472 00000000 00000000 00000000 0000 0006 4150505320c4'),
  );

  await op.demand(208, { ...fileAt(`${folder}:a`), 212: pathOf(folder, 'APPS ƒ') });
  await op.demand(209, { ...fileAt(`${folder}:APPS ƒ:a`), 212: pathOf(folder) });
  expect(String(unflatten(await download(op, port, `${folder}:a`)).data)).toBe('a');
  expect(await refusalOf(op, 204, { 202: pathOf(folder) })).toBe('That request needs a file name');
  await op.demand(204, fileAt(`${folder}:APPS ƒ`));
  expect(await listFiles(op, folder)).toEqual([]);
});

test('names that Mac Roman lacks stay distinct and reachable, and none leads out of the tree', async () => {
  const [op, folder] = await operatorIn();
  for (const name of ['Привет.txt', 'Прощай.txt']) await put(`${folder}/${name}`, name);
  const listed = await listFiles(op, folder);
  const contents = [];
  for (const [name] of listed) contents.push(String(await download(op, port, `${folder}:${name}`, { 204: 2 })));
  expect(listed[0]).toEqual([expect.stringMatching(/^_+--\w{7}\.txt$/), 'TEXT', 16]);
  expect(contents).toEqual(['Привет.txt', 'Прощай.txt']);

  await op.demand(205, fileAt(`${folder}:AC/DC`));
  expect((await details(`${folder}/AC:DC`)).kind).toBe('folder');
  expect((await listFiles(op, folder))[0][0]).toBe('AC/DC');
  for (const type of [202, 203, 205]) expect((await op.ask(type, fileAt('..:..:passwd'))).error).toBe(1);
});

const itemHeader = (isFolder, ...names) =>
  Buffer.concat([short(pathOf(...names).length + 2), short(isFolder), pathOf(...names)]);

test('a folder download sends as many items as announced, hidden ones too, and can skip and resume', async () => {
  const [op, folder] = await operatorIn();
  for (const name of ['.finderinfo/BASIC', 'skipped', 'started']) await put(`${folder}/${name}`, '0123456789');
  const reply = await op.demand(210, fileAt(folder));
  expect(reply.number(220)).toBe(4);

  const wire = await openTransfer(port, reply.number(107));
  const answer = async (expected, ...bytes) => {
    wire.write(short(3));
    expect(await wire.bytes(expected.length)).toEqual(expected);
    if (bytes.length === 0) return undefined;
    wire.write(Buffer.concat(bytes));
    return String(unflatten(await wire.bytes((await wire.bytes(4)).readUInt32BE())).data);
  };
  await answer(itemHeader(1, '.finderinfo'));
  expect(await answer(itemHeader(0, '.finderinfo', 'BASIC'), short(1))).toBe('0123456789');
  await answer(itemHeader(0, 'skipped'));
  expect(await answer(itemHeader(0, 'started'), short(2), short(74), resumeData(7))).toBe('789');
  wire.write(short(3));
  expect((await wire.rest()).length).toBe(0);
});

test('a folder upload that was cut off passes over what is there and resumes the rest', async () => {
  const member = await person(stack, 'member');
  await stack.admin('POST', '/folders', { path: 'Uploads' });
  const sized = (bytes) => Buffer.concat([long(bytes.length), bytes]);
  const begin = async () => {
    const wire = await openTransfer(port, (await member.demand(213, { ...fileAt('Uploads:set'), 220: 3 })).number(107));
    expect(await wire.bytes(2)).toEqual(short(3));
    const step = async (bytes, ...expected) => {
      wire.write(bytes);
      expect(await wire.bytes(Buffer.concat(expected).length)).toEqual(Buffer.concat(expected));
    };
    await step(itemHeader(1, 'sub'), short(3));
    return [wire, step];
  };

  let [wire, step] = await begin();
  await step(itemHeader(0, 'sub', 'one'), short(1));
  await step(sized(flatten('one', text('first'))), short(3));
  await step(itemHeader(0, 'two'), short(1));
  wire.socket.end(sized(flatten('two', text('second'))).subarray(0, -3));
  await wire.rest();

  [wire, step] = await begin();
  await step(itemHeader(0, 'sub', 'one'), short(3));
  await step(itemHeader(0, 'two'), short(2), short(74), resumeData(3));
  await step(sized(flatten('two', text('ond'))), short(3));
  await wire.rest();
  expect((await member.next(104)).text(101)).toContain('there already');
  expect((await details('Uploads/set/sub/one')).sha256).toBe(sha256('first'));
  expect((await details('Uploads/set/two')).sha256).toBe(sha256('second'));
});

test('downloads over the limit wait in a queue, and are told their places', async () => {
  await put('queued.txt', 'hello');
  const guest = await person(stack);
  const ask = () => guest.demand(202, { ...fileAt('queued.txt'), 204: 2 });
  const replies = [await ask(), await ask(), await ask()];
  expect(replies.map((reply) => reply.number(116))).toEqual([0, 1, 2]);
  const [first, second, third] = replies.map((reply) => reply.number(107));
  const placed = (reference, place) =>
    guest.next(211, (packet) => packet.number(107) === reference && packet.number(116) === place);

  const early = await openTransfer(port, third);
  expect(String(await (await openTransfer(port, first)).rest())).toBe('hello');
  await Promise.all([placed(second, 0), placed(third, 1)]);
  expect(early.socket.bytesRead).toBe(0);
  expect(String(await (await openTransfer(port, second)).rest())).toBe('hello');
  expect(String(await early.rest())).toBe('hello');
});

test('a kick takes away the downloads that were granted', async () => {
  await put('granted.txt', 'hello');
  const [op, guest] = [await person(stack, 'operator'), await person(stack)];
  const reference = (await guest.demand(202, fileAt('granted.txt'))).number(107);
  await op.demand(110, { 103: await op.idOf(guest.name) });
  await eventually(() => expect(guest.wire.socket.closed).toBe(true));
  expect((await (await openTransfer(port, reference)).rest()).length).toBe(0);
});
