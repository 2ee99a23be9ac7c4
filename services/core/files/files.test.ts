import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { readdirSync, statfsSync } from 'node:fs';
import { Library } from '@partyline/file-kit';
import { AS_GUEST, AS_SERVER, accounts, FILE_RIGHTS, files, links, uploads } from '@partyline/model';
import { eventually, Stack, scratchDatabase, scratchFolder, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

let settings;
let stack;
let library;

async function start() {
  stack = await Stack.start(settings, { services: ['core'] });
  library = new Library(stack.runtime);
}

beforeAll(async () => {
  settings = {
    data: scratchFolder(),
    databaseUrl: await scratchDatabase(),
    'files.quotaMib': 1,
    'files.fileMib': 2,
    'files.unfinishedUploads': 3,
    'files.cleanUpSeconds': 0.1,
  };
  await start();
});
afterAll(() => stack.stop());

const member = (rights?) => ({ user: { id: randomUUID(), name: 'ann', role: 'member' }, rights });
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const refused = (work, code) => expect(work).rejects.toMatchObject({ code });
const put = (path, bytes = 'x', actor = AS_SERVER) => library.put({ actor, target: { path } }, [Buffer.from(bytes)]);
const stored = ({ object }) =>
  readdirSync(stack.runtime.data.path('blobs'), { recursive: true }).some((name) => name.endsWith(object));

async function all(pieces) {
  const list = [];
  for await (const piece of pieces) list.push(piece);
  return list;
}
const bytesOf = async (content, ...range) => Buffer.concat(await all(library.read(content, ...range)));
const textAt = async (path, actor = AS_GUEST) => String(await bytesOf((await library.open(actor, { path })).data));
const paths = async (pages) => (await all(pages)).flat().map(({ path }) => path.slice(1).join('/'));

async function folder(folderKind = 'plain') {
  const name = uniqueName('folder');
  await library.makeFolder(AS_SERVER, [name], { folderKind });
  return name;
}

describe('the tree', () => {
  test('keeps both forks, the details and the spelling, and finds a name in any case', async () => {
    const top = await folder();
    const upload = await library.beginUpload({ actor: AS_SERVER, target: { path: [top, 'Cafe\u0301 ƒ'] } });
    await upload.write('data', [Buffer.from('data')]);
    await upload.write('resource', [Buffer.from('rsrc!')]);
    const details = { comment: 'hi', native: { hotline: 'TEXT\0' }, createdAt: -1e12, modifiedAt: 1e12 };
    await upload.finish(details);
    const { entry, resource } = await library.open(AS_GUEST, { path: [top, 'CAFÉ ƒ'] });
    expect(entry).toMatchObject({ ...details, name: 'Café ƒ', size: 4, resourceSize: 5, sha256: sha256('data') });
    expect(String(await bytesOf(resource))).toBe('rsrc!');
    await refused(put([top, 'café ƒ']), 'conflict');
  });

  test.each(['..', '.', '', '.. ', 'a/b', '..\\b', 'a\0b', 'a\nb', 'x'.repeat(256)])(
    'refuses the name %j',
    async (name) => {
      const top = await folder();
      await refused(put([top, name]), 'invalid');
      await refused(library.makeFolder(AS_SERVER, [top, name]), 'invalid');
      await refused(library.update(AS_SERVER, [top], { name }), 'invalid');
      await refused(library.get(AS_SERVER, { path: [top, name] }), 'invalid');
    },
  );

  test('walks in pages, each folder just before its content, and searches', async () => {
    const top = await folder();
    await library.makeFolder(AS_SERVER, [top, 'a']);
    await put([top, 'a b.txt'], '12345');
    await put([top, 'a', 'Song.MP3'], '123');
    const walk = stack.runtime.bus.pages(files.walk, { actor: AS_GUEST, path: [top], limit: 1 });
    expect(await paths(walk)).toEqual(['a', 'a/Song.MP3', 'a b.txt']);
    expect(await paths(library.list(AS_GUEST, [top]))).toEqual(['a', 'a b.txt']);
    const found = (filter) => paths(library.walk(AS_GUEST, [top], filter));
    expect(await found({ words: ['SONG', top] })).toEqual(['a/Song.MP3']);
    expect(await found({ extensions: ['mp3', 'tx'] })).toEqual(['a/Song.MP3']);
    expect(await found({ without: ['song'], kind: 'file' })).toEqual(['a b.txt']);
    expect(await found({ minSize: 4, maxSize: 2 ** 64 })).toEqual(['a b.txt']);
    expect(await found({ words: ['%'] })).toEqual([]);
  });

  test('moves a folder with its content, but not into itself; aliases follow, and go with their target', async () => {
    const [from, to] = [await folder(), await folder()];
    await put([from, 'f'], 'moved');
    await library.makeAlias(AS_SERVER, [to, 'short'], [from]);
    await library.update(AS_SERVER, [from], { folder: [to], name: 'new' });
    expect(await paths(library.walk(AS_GUEST, [to]))).toEqual(['new', 'new/f', 'short']);
    expect(await paths(library.list(AS_GUEST, [to, 'short']))).toEqual(['short/f']);
    expect(await textAt([to, 'short', 'f'])).toBe('moved');
    await refused(library.update(AS_SERVER, [to], { folder: [to, 'short'] }), 'invalid');
    await refused(library.update(AS_SERVER, [to, 'new'], { name: 'SHORT' }), 'conflict');
    await library.remove(AS_SERVER, [to, 'new']);
    expect(await paths(library.walk(AS_GUEST, [to]))).toEqual([]);
    await refused(library.remove(AS_SERVER, []), 'invalid');
  });

  test('a replaced file keeps its aliases and comment', async () => {
    const top = await folder();
    await library.put({ actor: AS_SERVER, target: { path: [top, 'f'] } }, [Buffer.from('old')], { comment: 'kept' });
    await library.makeAlias(AS_SERVER, [top, 'alias'], [top, 'f']);
    await library.put({ actor: AS_SERVER, target: { path: [top, 'f'], replace: true } }, [Buffer.from('new')]);
    expect(await textAt([top, 'alias'])).toBe('new');
    expect((await library.get(AS_GUEST, { path: [top, 'f'] })).comment).toBe('kept');
  });

  test('tells a watcher of changes', async () => {
    const top = await folder();
    let seen;
    library.watch('a test', async () => {
      seen = await paths(library.list(AS_GUEST, [top]));
    });
    await eventually(() => expect(seen).toEqual([]));
    await put([top, 'f']);
    await eventually(() => expect(seen).toEqual(['f']));
  });
});

describe('rights', () => {
  const deeds = {
    list: (actor, top) => all(library.list(actor, [top])),
    download: (actor, top) => library.open(actor, { path: [top, 'f'] }),
    upload: (actor, top) => put([top, 'drop box', 'new'], 'x', actor),
    uploadAnywhere: (actor, top) => put([top, 'new'], 'x', actor),
    viewDropBoxes: (actor, top) => library.update(actor, [top, 'drop box'], { name: 'open' }),
    createFolder: (actor, top) => library.makeFolder(actor, [top, 'new']),
    makeAlias: (actor, top) => library.makeAlias(actor, [top, 'new'], [top, 'f']),
    commentFile: (actor, top) => library.update(actor, [top, 'f'], { comment: 'c' }),
    commentFolder: (actor, top) => library.update(actor, [top], { comment: 'c' }),
    renameFile: (actor, top) => library.update(actor, [top, 'f'], { name: 'g' }),
    renameFolder: (actor, top) => library.update(actor, [top], { name: `${top}2` }),
    moveFile: (actor, top) => library.update(actor, [top, 'f'], { folder: [top, 'drop box'] }),
    moveFolder: async (actor, top) => library.update(actor, [top], { folder: [await folder()] }),
    deleteFile: (actor, top) => library.remove(actor, [top, 'f']),
    deleteFolder: (actor, top) => library.remove(actor, [top]),
    attach: (actor) => library.put({ actor, target: { attachmentId: randomUUID(), name: 'f' } }, []),
  };

  test.each(FILE_RIGHTS)('%s is needed', async (right) => {
    const top = await folder();
    await put([top, 'f']);
    await library.makeFolder(AS_SERVER, [top, 'drop box']);
    await refused(deeds[right](member(FILE_RIGHTS.filter((other) => other !== right)), top), 'forbidden');
    await deeds[right](member(FILE_RIGHTS), top);
  });

  test('members upload into upload folders, and guests do not', async () => {
    const top = await folder('uploads');
    await library.makeFolder(member(), [top, 'sub'], { uploading: true });
    await put([top, 'sub', 'f'], 'x', member());
    await refused(put([top, 'g'], 'x', AS_GUEST), 'forbidden');
    const over = { actor: member(), target: { path: [top, 'sub', 'f'], replace: true } };
    await refused(library.planUpload(over), 'forbidden');
  });

  test('nothing is offered on networks while guests may not download', async ({ onTestFinished }) => {
    const { bus } = stack.runtime;
    const path = [await folder(), 'f'];
    await put(path);
    await eventually(async () => expect((await library.get(AS_GUEST, { path })).tth).not.toBeNull());
    const before = await bus.request(files.version, null);
    await bus.request(accounts.setGuestRights, { rights: ['list'] });
    onTestFinished(() => bus.request(accounts.setGuestRights, { rights: null }));
    expect(await library.search(AS_GUEST, {}, 5)).toEqual([]);
    await refused(library.open(AS_GUEST, { path }), 'not-found');
    expect(await bus.request(files.version, null)).not.toBe(before);
  });

  test('what is in a drop box cannot be reached by path, id, alias or search', async () => {
    const [box, open] = [await folder('dropbox'), await folder()];
    await put([box, 'secret-plan'], 'x', member());
    const { id } = await library.get(AS_SERVER, { path: [box, 'secret-plan'] });
    await library.makeAlias(AS_SERVER, [open, 'file'], [box, 'secret-plan']);
    await library.makeAlias(AS_SERVER, [open, 'box'], [box]);
    for (const ref of [
      { id },
      { path: [box, 'secret-plan'] },
      { path: [open, 'file'] },
      { path: [open, 'box', 'secret-plan'] },
    ]) {
      await refused(library.get(AS_GUEST, ref), 'not-found');
      await refused(library.open(AS_GUEST, ref), 'not-found');
    }
    await refused(all(library.list(AS_GUEST, [open, 'box'])), 'forbidden');
    expect((await all(library.list(AS_GUEST, [open]))).flat()).toMatchObject([{ name: 'box', items: 0 }]);
    expect(await library.search(AS_GUEST, { words: ['secret-plan'] }, 5)).toEqual([]);
    expect(await library.search(AS_SERVER, { words: ['secret-plan'] }, 5)).toHaveLength(1);
  });
});

describe('uploads', () => {
  test('one that was cut off is not listed, and resumes after a restart', async () => {
    const top = await folder('uploads');
    const bytes = randomBytes(300_000);
    const request = { actor: member(), target: { path: [top, 'f'] }, size: bytes.length, resume: true };
    const first = await library.beginUpload(request);
    await refused(first.write('data', [bytes.subarray(0, 100_000)], bytes.length), 'disconnected');
    await refused(first.finish(), 'invalid');
    expect(await paths(library.list(AS_SERVER, [top]))).toEqual([]);

    await stack.stop();
    await start();
    const unfinished = await stack.runtime.bus.request(uploads.unfinished, { actor: request.actor, folder: [top] });
    expect(unfinished).toMatchObject([{ name: 'f', received: { data: 100_000 } }]);
    expect((await library.planUpload({ ...request, actor: member() })).received.data).toBe(0);
    const second = await library.beginUpload(request);
    await second.write('data', [bytes.subarray(second.received('data'))], 200_000);
    await second.finish();
    const { data } = await library.open(AS_GUEST, { path: [top, 'f'] });
    expect(data.sha256).toBe(sha256(bytes));
    expect(sha256(await bytesOf(data))).toBe(sha256(bytes));
    expect(await bytesOf(data, 99_990, 100_010)).toEqual(bytes.subarray(99_990, 100_010));
  });

  test('an attempt that goes on writing after it was superseded spoils nothing', async () => {
    const request = { actor: AS_SERVER, target: { path: [await folder(), 'f'] }, resume: true };
    const stale = await library.beginUpload(request);
    await refused(library.claimUpload(stale.id), 'conflict');
    async function* slowly() {
      yield Buffer.from('good ');
      await eventually(async () => {
        expect(await stack.runtime.bus.request(uploads.unfinished, request)).toMatchObject([{ received: { data: 5 } }]);
      });
      const fresh = await library.beginUpload(request);
      await fresh.write('data', [Buffer.from('end')]);
      await fresh.finish();
      yield Buffer.from('garbage');
    }
    await stale.write('data', slowly());
    await refused(stale.finish(), 'not-found');
    expect(await textAt(request.target.path)).toBe('good end');
  });

  test('the quota counts files and unfinished uploads, announced or not, and deleting frees it', async () => {
    const [top, actor] = [await folder('uploads'), member()];
    const plan = (name, size, by = actor) => library.planUpload({ actor: by, target: { path: [top, name] }, size });
    await put([top, 'a'], Buffer.alloc(400_000), actor);
    await plan('b', 400_000);
    await refused(plan('c', 400_000), 'full');
    await refused(put([top, 'c'], Buffer.alloc(400_000), actor), 'too-large');
    await library.remove(AS_SERVER, [top, 'a']);
    await plan('c', 400_000);
    await plan('d', 2 ** 21, AS_SERVER);
    await refused(plan('d', 2 ** 21 + 1, AS_SERVER), 'too-large');
  });

  test('equal content is stored once, until its last file is deleted', async () => {
    const [top, text] = [await folder(), randomUUID()];
    const [first] = (await put([top, 'a'], text)).pieces;
    const [second] = (await put([top, 'b'], text)).pieces;
    await library.remove(AS_SERVER, [top, 'a']);
    await eventually(() => expect(stored(second)).toBe(false));
    expect(await textAt([top, 'b'])).toBe(text);
    await library.remove(AS_SERVER, [top, 'b']);
    await eventually(() => expect(stored(first)).toBe(false));
  });

  test('content that is cleaned up while it is being uploaded again is not lost', async () => {
    const [top, text] = [await folder(), randomUUID()];
    const [old] = (await put([top, 'a'], text)).pieces;
    const again = await library.beginUpload({ actor: AS_SERVER, target: { path: [top, 'b'] } });
    await again.write('data', [Buffer.from(text)]);
    await library.remove(AS_SERVER, [top, 'a']);
    await eventually(() => expect(stored(old)).toBe(false));
    await again.finish();
    await again.finish();
    expect(await textAt([top, 'b'])).toBe(text);
  });

  test('one unfinished upload too many drops the oldest, with its bytes', async () => {
    const [top, actor] = [await folder('uploads'), member()];
    const oldest = await library.beginUpload({ actor, target: { path: [top, 'a'] } });
    const [piece] = (await oldest.write('data', [Buffer.from('part')])).pieces;
    expect(stored(piece)).toBe(true);
    for (const name of 'bcd') await library.planUpload({ actor, target: { path: [top, name] } });
    await eventually(() => expect(stored(piece)).toBe(false));
  });
});

test('a disk that is nearly full takes no more, and tickets and attachments expire', async ({ onTestFinished }) => {
  const brief = { 'files.ticketSeconds': 0, 'files.attachmentDays': 0, 'files.keepFreeMib': 0 };
  const { bavail, bsize } = statfsSync(settings.data);
  const other = await Stack.start({ ...brief, 'files.fileMib': 2 ** 31 - 1 }, { services: ['core'] });
  onTestFinished(() => other.stop());
  const library = new Library(other.runtime);
  await refused(library.planUpload({ actor: AS_SERVER, target: { path: ['f'] }, size: 2 * bavail * bsize }), 'full');

  const number = await library.issueTicket({ actor: AS_GUEST, protocol: 'hotline', payload: '' });
  const id = randomUUID();
  await library.put({ actor: member(), target: { attachmentId: id, name: 'f' } }, [Buffer.from('x')]);
  await refused(library.redeemTicket('hotline', number, ''), 'not-found');
  const link = await other.runtime.bus.request(links.toAttachment, { id, name: 'f' });
  await refused(other.runtime.bus.request(links.openDownload, link), 'not-found');
});

test('a ticket works once, for its own protocol and address', async () => {
  const ticket = { actor: member(), protocol: 'hotline', payload: 'x\0', address: '127.0.0.1' };
  const number = await library.issueTicket(ticket);
  await refused(library.redeemTicket('oscar', number, '127.0.0.1'), 'not-found');
  await refused(library.redeemTicket('hotline', number, '127.0.0.2'), 'not-found');
  await refused(library.redeemTicket('hotline', 2 ** 32 - 1, '127.0.0.1'), 'not-found');
  expect(await library.redeemTicket('hotline', number, '127.0.0.1')).toEqual(ticket);
  await refused(library.redeemTicket('hotline', number, '127.0.0.1'), 'not-found');
});

test('a link works until it expires, and not once it is altered', async () => {
  const { bus } = stack.runtime;
  const ref = { path: [await folder(), 'f'] };
  await put(ref.path);
  const { token } = await bus.request(links.toFile, { actor: AS_GUEST, ref });
  expect((await bus.request(links.openDownload, { token })).name).toBe('f');
  const altered = `${token.slice(0, 26)}${token[26] === 'A' ? 'B' : 'A'}${token.slice(27)}`;
  await refused(bus.request(links.openDownload, { token: altered }), 'not-found');
  await refused(bus.request(links.openUpload, { token }), 'not-found');
  const expired = await bus.request(links.toFile, { actor: AS_GUEST, ref, seconds: -2 });
  await refused(bus.request(links.openDownload, expired), 'not-found');
});
