import { mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { accounts } from '@partyline/model';
import { hex, runPartyline, Stack, scratchDatabase, scratchFolder } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { credentials, pathOf, toMacRoman } from '../clients/hotline.ts';
import { download, flatten, infoFork, listFiles } from '../clients/hotline-files.ts';
import { bitmap, person, refusalOf, signIn } from './people.ts';

// Made by libxcrypt, from the inverted Mac Roman bytes of each password.
const HASHES = {
  '': '$2b$04$abcdefghijklmnopqrstuubyCG3zY1GIXMyxfivm.ClDiInHzxjiq',
  pässword: '$2b$04$abcdefghijklmnopqrstuusss2e8eryboFcOBkxcYdtPdOd/3rwEe',
  secret: '$2b$04$abcdefghijklmnopqrstuumJ44UVdu.Gu8aM.CgIoL8yI7UlcOj9m',
};
const RULE = '_'.repeat(58);
const APP = { data: Buffer.from('data'), resource: Buffer.from('fork'), comment: 'déjà vu', codes: 'APPLttxt' };

const user = (login, password, access, more = '') =>
  `Login: ${login}\nName: The ${login}\nPassword: ${HASHES[password]}\nAccess: ${access}\n${more}`;
const granted = (keys) => `{${keys.split(' ').map((key) => `${key}: true`)}, UploadFolder: false}`;

const SERVER = {
  'config.yaml':
    "Name: Old Times\nBannerFile: banner.jpg\nFileRoot: Files\nEnableTrackerRegistration: false\nTrackers: [tracker.invalid:5499]\nIgnoreFiles: ['^@']",
  'banner.jpg': hex('ffd8ffe0 0102'),
  'Agreement.txt': toMacRoman('Café rules\rapply'),
  'Users/admin.yaml': user('admin', 'pässword', granted('CreateUser DeleteUser ModifyUser OpenUser DisconnectUser')),
  'Users/007.yaml': user('007', 'secret', '[32, 96, 0, 0, 0, 0, 0, 0]'),
  'Users/fenced.yaml': user('fenced', 'secret', granted('DownloadFile'), 'FileRoot: /srv/fenced'),
  'Users/guest.yaml': user('guest', '', granted('DownloadFile UploadFile NewsReadArt AnyName')),
  'Users/broken.yaml': 'Login: [',
  'Banlist.yaml':
    'banList:\n  192.0.2.1: null\n  192.0.2.2: 2001-01-01T00:00:00.245899-07:00\nbannedUsers: {}\nbannedNicks:\n  troll: true',
  'MessageBoard.txt': toMacRoman(
    `From zoë (Jan02 12:00):\r\rhappy ƒ year\r\r${RULE}\rFrom bob (Dec30 12:00):\r\rbye\r\r${RULE}\r`,
  ),
  'ThreadedNews.yaml': `Categories:
  Old:
    Type: [0, 2]
    Articles: {}
    SubCats:
      Talk:
        Type: [0, 3]
        Articles:
          4: {Title: First, Poster: ann, Date: [7, 228, 0, 0, 0, 1, 81, 128], ParentArt: [0, 0, 0, 0], Data: "one\\rtwo"}
          9: {Title: !!binary Y2Fmjg==, Poster: bob, Date: [7, 209, 0, 0, 182, 117, 121, 0], ParentArt: [0, 0, 0, 4], Data: 42}
`,
  'Files/Apps/app': APP.data,
  'Files/Apps/.rsrc_app': APP.resource,
  'Files/Apps/.info_app': infoFork('app', APP),
  'Files/Apps/half.incomplete': 'ha',
  'Files/@private/diary': 'dear',
  'Files/Drop Box/entry': 'mine',
};

let stack;
let outputs;

beforeAll(async () => {
  const source = scratchFolder();
  for (const [name, content] of Object.entries(SERVER)) {
    mkdirSync(dirname(join(source, name)), { recursive: true });
    writeFileSync(join(source, name), content);
  }
  utimesSync(join(source, 'MessageBoard.txt'), new Date('2024-03-01'), new Date('2024-03-01'));
  symlinkSync('/where/it/was/Files/Apps/app', join(source, 'Files/shortcut'));
  symlinkSync(join(source, 'config.yaml'), join(source, 'Files/outside'));

  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const run = async (...flags) => {
    const child = runPartyline(['import', 'mobius', source, ...flags], settings);
    expect(await child.exited).toBe(0);
    expect(child.stderr).toEqual(expect.not.stringContaining('partyline:'));
    return child.stdout;
  };
  outputs = { dry: await run('--dry-run'), first: await run(), second: await run() };
  stack = await Stack.start(settings, { services: ['core', 'hotline', 'admin'] });
}, 240_000);

afterAll(() => stack.stop());

const counts = (output) =>
  Object.fromEntries(
    [...output.matchAll(/^ *([a-z ]+?) +(\d+) +(\d+) +(\d+)$/gm)].map(([, kind, ...numbers]) => [
      kind,
      numbers.map(Number),
    ]),
  );

test('a dry run foretells the import, and a second import adds nothing', () => {
  const first = counts(outputs.first);
  expect(first).toEqual({
    accounts: [3, 0, 1],
    'guest rights': [1, 0, 0],
    bans: [2, 0, 1],
    agreement: [1, 0, 0],
    banner: [1, 0, 0],
    'board posts': [2, 0, 0],
    'news groups': [2, 0, 0],
    articles: [2, 0, 0],
    folders: [2, 0, 1],
    files: [2, 0, 2],
    aliases: [1, 0, 1],
  });
  expect(counts(outputs.dry)).toEqual(first);
  expect(Object.values(counts(outputs.second)).map(([added, present]) => [added, present])).toEqual(
    Object.keys(counts(outputs.second)).map((kind) => [0, first[kind][0]]),
  );
  expect(outputs.first).toContain('Left out /Apps/half.incomplete: its upload was never finished');
  expect(outputs.first).toContain('serverName: "Old Times"');
  expect(outputs.first).not.toContain('tracker.invalid');
});

test('passwords work, rights are kept, and the first login opens the other protocols', async () => {
  const { bus } = stack.runtime;
  await expect(signIn(stack, '', credentials('admin', 'password'))).rejects.toThrow('Wrong name or password');
  const decoy = await bus.request(accounts.scramSalt, { name: 'admin', hash: 'sha256' });
  const admin = await signIn(stack, '', credentials('admin', 'pässword'));
  expect(await bus.request(accounts.scramSalt, { name: 'admin', hash: 'sha256' })).not.toEqual(decoy);
  await signIn(stack, '', credentials('admin', 'pässword'));
  expect((await stack.admin('GET', '/accounts/admin')).body.role).toBe('operator');

  const old = await admin.demand(352, { 105: '007' });
  expect(old.text(102)).toBe('The 007');
  expect(old.bytes(110)).toEqual(bitmap([2, 9, 10, 13, 39]));
  expect((await admin.demand(352, { 105: 'guest' })).bytes(110)).toEqual(bitmap([1, 2, 13, 20, 26, 39]));
  expect(await refusalOf(await signIn(stack, '', credentials('fenced')), 200)).toBe('You may not list files');
  await expect(signIn(stack, 'Troll')).rejects.toThrow('banned');
});

test('news keeps its authors, dates and threads', async () => {
  expect((await stack.admin('GET', '/board')).body.items).toMatchObject([
    { author: 'zoë', text: 'happy ƒ year', at: expect.stringMatching(/^2024-01-0/) },
    { author: 'bob', text: 'bye', at: expect.stringMatching(/^2023-12-/) },
  ]);
  expect((await stack.admin('GET', '/news/articles?path=Old/Talk')).body.items).toEqual([
    { number: 2, parent: 1, title: 'café', author: 'bob', at: '2001-01-01T00:00:00.000Z' },
    { number: 1, parent: null, title: 'First', author: 'ann', at: '2020-01-02T00:00:00.000Z' },
  ]);
  expect((await stack.admin('GET', '/welcome')).body).toEqual({
    agreement: 'Café rules\napply',
    banner: { format: 'jpeg', size: 6 },
  });
});

test('files keep their forks and comments, and what was hidden stays so', async () => {
  const guest = await person(stack);
  expect(await download(guest, stack.port('hotline-transfers'), 'Apps:app')).toEqual(flatten('app', APP));
  expect(await listFiles(guest)).toEqual([
    ['Apps', 'fldr', 1],
    ['Drop Box', 'fldr', 0],
    ['shortcut', 'APPL', 8],
  ]);
  expect(await refusalOf(guest, 200, { 202: pathOf('Drop Box') })).toContain('drop boxes');
});
