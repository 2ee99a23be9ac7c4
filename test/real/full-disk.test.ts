// Puts the whole data folder on a small file system of its own, which the tests really fill.

import { randomBytes } from 'node:crypto';
import { readFile, rm, statfs, writeFile } from 'node:fs/promises';
import { withConnection } from '@partyline/db';
import { Deployment, errorsLogged, eventually, scratchFolder, spawnServer } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { fileAt, upload } from '../clients/hotline-files.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { adminFile, bodyOf, linkTo } from '../files/web.ts';
import { person } from '../hotline/people.ts';
import { AS_ORDINARY_USER } from './clients/namespace.ts';

const MIB = 1024 * 1024;
const LOBBY = 'lobby@conference.localhost';

async function serveOnSmallDisk() {
  const data = scratchFolder();
  const mounting = [
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=96m none "$0" && exec "$@"',
    data,
  ];
  const { child, ports } = await spawnServer([], { data, 'files.keepFreeMib': 2, 'files.cleanUpSeconds': 0.5 }, [
    ...mounting,
    ...AS_ORDINARY_USER,
    process.execPath,
  ]);
  const inside = `/proc/${child.process.pid}/root${data}`;
  const makeRoom = () => rm(`${inside}/ballast`, { force: true });
  onTestFinished(async () => {
    await makeRoom();
    expect(await child.stop(), child.stderr).toBe(0);
    expect(errorsLogged(child.stdout).filter((line) => !/No space left on device|disk is full/.test(line))).toEqual([]);
  });
  const freeBytes = async () => {
    const { bavail, bsize } = await statfs(inside);
    return bavail * bsize;
  };
  const fill = async (leftBytes) => {
    await makeRoom();
    await writeFile(`${inside}/ballast`, Buffer.alloc((await freeBytes()) - leftBytes)).catch((error) =>
      expect(error.code).toBe('ENOSPC'),
    );
  };
  const read = async (name) => (await readFile(`${inside}/${name}`, 'utf8')).trim();
  const [password, port] = [await read('postgres-password'), (await read('postgres/postmaster.pid')).split('\n')[3]];
  const databaseUrl = `postgres://partyline:${password}@127.0.0.1:${port}/postgres`;
  return { server: new Deployment([ports], ports.admin), child, databaseUrl, freeBytes, fill, makeRoom };
}

async function everything(server, path) {
  const texts = [];
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await server.admin('GET', `${path}${cursor && `?cursor=${cursor}`}`);
    texts.push(...body.items.map(({ text }) => text));
    cursor = body.next;
  }
  return texts;
}

test('a message that the database has no room for is refused, and all the others are kept', async () => {
  const { server, fill, makeRoom } = await serveOnSmallDisk();
  const ann = await RawXmpp.signUp(server, 'ann');
  await server.createAccount('bob');
  await ann.join(LOBBY, 'ann');
  const accepted = { groupchat: [], chat: [] };
  /** Sends a message, and returns its refusal if there is one. */
  const send = async (type) => {
    const [id, text] = [randomBytes(8).toString('hex'), randomBytes(30_000).toString('base64')];
    ann.send(
      `<message to='${type === 'chat' ? 'bob@localhost' : LOBBY}' type='${type}' id='${id}'><body>${text}</body></message>`,
    );
    // A room echoes. A direct message has only its error, which comes before the answer to a later request.
    if (type === 'chat') await ann.sync();
    const answer =
      type === 'chat' ? ann.unread.find(({ attrs }) => attrs.id === id) : await ann.next('message', { id });
    if (answer?.attrs.type === 'error') return answer.find('text').text;
    accepted[type].push(text);
  };

  await fill(0.25 * MIB);
  for (const type of ['groupchat', 'chat']) {
    const refusals = [];
    for (let count = 0; count < 30; count++) refusals.push(await send(type));
    expect(refusals.at(-1)).toBe('The server cannot store anything at the moment');
  }
  expect(accepted.groupchat.length).toBeGreaterThan(0);

  await makeRoom();
  expect(await send('groupchat')).toBeUndefined();
  expect(await send('chat')).toBeUndefined();
  expect(await everything(server, '/rooms/lobby/messages')).toEqual(accepted.groupchat);
  const bob = await RawXmpp.logIn(server, 'bob');
  for (const text of accepted.chat) expect((await bob.next('message')).find('body').text).toBe(text);
});

test('without room for its log the database stops; a message waits unacknowledged, and the server recovers by itself', async () => {
  const { server, child, databaseUrl, fill, makeRoom } = await serveOnSmallDisk();
  const ann = await RawXmpp.signUp(server, 'ann');
  await ann.join(LOBBY, 'ann');
  const say = (id) => ann.send(`<message to='${LOBBY}' type='groupchat' id='${id}'><body>${id}</body></message>`);
  say('before');
  await ann.next('message', { id: 'before' });

  await fill(0);
  // This uses up the spare files of PostgreSQL's write-ahead log at once, as a long day would.
  const useUpLog = async (db) => {
    for (let files = 0; files < 10; files++) await db.query('select txid_current(), pg_switch_wal()');
  };
  await expect(withConnection(databaseUrl, useUpLog)).rejects.toThrow();
  say('during');
  await child.printed(/embedded database .* did not start: its disk is full/);
  expect(ann.unread.filter(({ attrs }) => attrs.id === 'during')).toEqual([]);

  await makeRoom();
  expect((await eventually(() => ann.next('message', { id: 'during' }), 60_000)).attrs.type).toBe('groupchat');
  expect(await everything(server, '/rooms/lobby/messages')).toEqual(['before', 'during']);
});

test('a file that the disk has no room for is refused, is not listed, and gives its room back', async () => {
  const { server, freeBytes, fill, makeRoom } = await serveOnSmallDisk();
  const operator = await person(server, 'operator');
  const [small, large] = [randomBytes(MIB), randomBytes(8 * MIB)];
  await fill(6 * MIB);

  expect((await adminFile(server, 'announced', { method: 'PUT', body: large })).status).toBe(507);
  const unannounced = { method: 'PUT', body: new Blob([large]).stream(), duplex: 'half' };
  const answer = await fetch(await linkTo(server, 'unannounced', 'upload'), unannounced);
  expect(answer.status).toBe(507);
  expect(await answer.text()).toMatch(/disk/);
  await expect(upload(operator, server.port('hotline-transfers'), 'hotline', { data: large })).rejects.toThrow(/disk/);

  await eventually(async () =>
    expect((await adminFile(server, 'small', { method: 'PUT', body: small })).status).toBe(201),
  );

  // When something else takes the free space during an upload, the write itself fails.
  await makeRoom();
  const before = await freeBytes();
  async function* overtaken() {
    yield small;
    await eventually(async () => expect(before - (await freeBytes())).toBeGreaterThanOrEqual(MIB));
    await fill(MIB);
    yield large;
  }
  const late = await adminFile(server, 'overtaken', { method: 'PUT', body: overtaken(), duplex: 'half' });
  expect(late.status).toBe(507);
  expect((await late.json()).detail).toEqual("The server's disk is full");
  await makeRoom();

  expect((await server.admin('GET', '/files')).body.items.map(({ name }) => name)).toEqual(['small']);
  expect((await bodyOf(await adminFile(server, 'small'))).equals(small)).toBe(true);
  operator.say('still here');
  await eventually(() => expect(operator.heard).toMatchObject([{ text: 'still here' }]));
});

test('with no room left even for the database, a failed upload gives its room back', async () => {
  const { server, freeBytes, fill } = await serveOnSmallDisk();
  const [link, before] = [await linkTo(server, 'overtaken', 'upload'), await freeBytes()];
  async function* overtaken() {
    yield randomBytes(2 * MIB);
    await eventually(async () => expect(before - (await freeBytes())).toBeGreaterThanOrEqual(2 * MIB));
    await fill(0);
    yield randomBytes(MIB);
  }
  expect((await fetch(link, { method: 'PUT', body: overtaken(), duplex: 'half' })).status).toBe(507);
  await eventually(async () => expect(await freeBytes()).toBeGreaterThan(MIB));
  expect((await fetch(link, { method: 'HEAD' })).headers.get('upload-offset')).toBe('0');
});

test('and so does a deleted file', async () => {
  const { server, databaseUrl, freeBytes, fill } = await serveOnSmallDisk();
  const operator = await person(server, 'operator');
  await upload(operator, server.port('hotline-transfers'), 'old', { data: randomBytes(2 * MIB) });
  await eventually(async () => expect((await server.admin('GET', '/file-details/old')).body.tth).toBeTruthy());
  // The emptied trash table gives its pages back, as on a quiet day, so that the next deletion needs a new one.
  await withConnection(databaseUrl, async (db) => {
    await eventually(async () => expect((await db.query('select from file_trash')).rowCount).toBe(0));
    await db.query('vacuum full file_trash');
  });
  await fill(0);
  await operator.demand(204, fileAt('old'));
  await eventually(async () => expect(await freeBytes()).toBeGreaterThan(MIB));
});
