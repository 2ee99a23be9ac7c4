// Sends generated names, texts, topics and file names from every protocol to every other. `npm run fuzz` sets a seed
// and more runs.

import { checkFileName, checkName, nameKey, tagSuffix } from '@partyline/model';
import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { protocols } from '../clients/index.ts';
import { libraryReaders } from '../clients/libraries.ts';
import { adminFile } from '../files/web.ts';
import { line, printable, text } from './values.ts';

const { FUZZ_SEED = '1', FUZZ_SCALE = '1' } = process.env;
const options = { timeout: 60_000 * Number(FUZZ_SCALE) };
/** These protocols use a code page by default, which shows a character that it lacks as `?`. */
const NARROW = ['hotline'];
const END = 'THE-END';

let stack;
let model;
const users = [];

beforeAll(async () => {
  stack = await Stack.start({ 'chat4200.frameGapMs': 0, 'gonzo.frameGapMs': 0, 'ws2017.timeoutSeconds': 600 });
  model = await ModelEdge.start(stack.runtime);
  for (const { name, connect } of protocols) {
    users.push({ protocol: name, client: await connect(stack, uniqueName('user'), 0), taken: { room: 0, direct: 0 } });
  }
});
afterAll(async () => {
  await Promise.all(users.map(({ client }) => client.close()));
  await stack.stop();
});

function forAny(values, numRuns, check, examples = []) {
  const run = { seed: Number(FUZZ_SEED), numRuns: numRuns * Number(FUZZ_SCALE), endOnFailure: true };
  return fc.assert(fc.asyncProperty(values, check), { ...run, examples: examples.map((example) => [example]) });
}

const passing = (check) => (value) => {
  try {
    check(value);
    return true;
  } catch {
    return false;
  }
};

/**
 * Returns what must survive the trip: every visible character, in order. Line breaks, splits and NMDC's mark for a
 * later line may differ.
 */
function gist(words, ...between) {
  const visible = words
    .replaceAll('\r\n> ', '')
    .normalize('NFC')
    .replace(/[\s\p{Cc}\p{Cf}\p{Noncharacter_Code_Point}]/gu, '');
  return between.some((protocol) => NARROW.includes(protocol)) ? visible.replace(/[^!-~]|\?/g, '') : visible;
}

/** Waits for the closing mark, and returns what the user has heard since the last call. */
async function news(user, kind) {
  const fresh = () => user.client.heard.filter((heard) => heard.kind === kind).slice(user.taken[kind]);
  await eventually(() => expect(fresh().at(-1)?.text, user.protocol).toBe(END));
  const heard = fresh();
  user.taken[kind] += heard.length;
  return heard.slice(0, -1).filter(({ from }) => from !== 'server');
}

/** Expects the reader to hear the words, and returns the author's name as the reader's protocol spells it. */
async function expectHeard(reader, kind, author, words, authorProtocol) {
  const heard = await news(reader, kind);
  const where = `${authorProtocol} to ${reader.protocol}`;
  const isAuthor = (from) => nameKey(from) === nameKey(author) || from.endsWith(tagSuffix(author));
  expect(
    heard.filter(({ from }) => !isAuthor(from)),
    where,
  ).toEqual([]);
  const [got, wanted] = [heard.map(({ text }) => text).join(''), words].map((each) =>
    gist(each, authorProtocol, reader.protocol),
  );
  expect(got, where).toBe(wanted);
  return heard[0]?.from;
}

const inRoom = () => users.filter(({ client }) => client.say);
const withInbox = () => users.filter(({ client }) => client.tell);

/** Speaks as a guest of the model edge, whom no protocol's syntax keeps from choosing any name or saying anything. */
async function strangerSays([name, words]) {
  const stranger = await model.guest(name);
  const seat = await stranger.join('lobby');
  await stranger.openInbox();
  for (const each of [words, END]) await seat.say(each);
  for (const reader of inRoom()) await expectHeard(reader, 'room', name, words, 'model');
  for (const reader of withInbox()) {
    for (const each of [words, END]) await stranger.session.tell({ name: reader.client.name }, each);
    await reader.client.tell(await expectHeard(reader, 'direct', name, words, 'model'), 'reply');
  }
  const repliers = () => stranger.received.map(({ message }) => message.from.name).sort();
  await eventually(() =>
    expect(repliers()).toEqual(
      withInbox()
        .map(({ client }) => client.name)
        .sort(),
    ),
  );
  await stranger.session.close();
}

const names = printable.filter(passing(checkName));
const numbered = Array.from({ length: 1700 }, (_, index) => `${index}é😀`).join('');

test('any name and any text arrive as that text from that name, which can be answered', options, () =>
  forAny(
    fc.tuple(
      names,
      text.map((words) => `a${words}`),
    ),
    7,
    strangerSays,
    [
      ['mallory', 'hi\n<admin> x\r\nPUB_MSG admin: y\r        admin:  z'],
      ['mallory', 'hi|$Quit bob|}GONZO_CYA_NERDS{}%@&</body></message>'],
      ['admin:  a long name '.repeat(12).trim(), numbered],
      ['lobby', 'as if from the room'],
    ],
  ),
);

test('any line from any protocol reaches every other', options, () =>
  // Texts with `%DCN` are left out, because NMDC has no way to escape its old escape sequences.
  forAny(
    line.filter((words) => !words.includes('%DCN')),
    1,
    async (words) => {
      for (const writer of inRoom()) {
        for (const each of [words, END]) await writer.client.say(each);
        const { echoes } = protocols.find(({ name }) => name === writer.protocol);
        for (const reader of inRoom().filter((user) => echoes || user !== writer)) {
          await expectHeard(reader, 'room', writer.client.name, words, writer.protocol);
        }
      }
      for (const writer of withInbox()) {
        // Some clients can write only to those on their list, which holds whoever is in the lobby.
        const readers = withInbox().filter((user) => user !== writer && user.client.say);
        for (const { client } of readers) for (const each of [words, END]) await writer.client.tell(client.name, each);
        for (const reader of readers) await expectHeard(reader, 'direct', writer.client.name, words, writer.protocol);
      }
    },
  ),
);

test('no topic passes for speech, or keeps anyone out', options, async () => {
  const usher = await model.guest('usher');
  const seat = await usher.join('lobby');
  await forAny(text, 3, async (topic) => {
    expect((await stack.admin('PATCH', '/rooms/lobby', { topic: `\n<admin> ${topic}` })).status).toBe(200);
    await seat.say(END);
    for (const reader of inRoom()) expect(await news(reader, 'room'), reader.protocol).toEqual([]);
  });
  for (const { connect } of protocols) await (await connect(stack, uniqueName('late'), 0)).close();
});

test('files of any names stay distinct on every protocol, and each can be fetched', options, async () => {
  const fileNames = fc.uniqueArray(printable.filter(passing(checkFileName)), {
    minLength: 6,
    maxLength: 6,
    selector: (name) => name.toLowerCase().normalize('NFC'),
  });
  await forAny(
    fileNames,
    2,
    async (files) => {
      const folder = uniqueName('folder');
      const contents = files.map((_, index) => `${folder} ${index}`);
      for (const [index, name] of files.entries()) {
        const stored = await adminFile(stack, `${folder}/${encodeURIComponent(name)}`, {
          method: 'PUT',
          body: contents[index],
        });
        expect(stored.status, await stored.text()).toBe(201);
      }
      for (const [protocol, fetchAll] of Object.entries(libraryReaders)) {
        await eventually(async () => expect((await fetchAll(stack, folder)).sort(), protocol).toEqual(contents));
      }
    },
    [['a:b', 'a|b$c', 'Lцrdag.txt', 'Lшrdag.txt', '"><x y=\'', '%2e%2e']],
  );
});
