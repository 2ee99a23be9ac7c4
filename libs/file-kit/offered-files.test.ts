import { AS_GUEST, AS_SERVER, files } from '@partyline/model';
import { eventually, FaultyTransport, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Library } from './library.ts';
import { OfferedFiles } from './offered-files.ts';

const transport = new FaultyTransport();
const copy = new Set();

let stack;
let library;
beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core'], wrapTransport: transport.wrap });
  library = new Library(stack.runtime);
  OfferedFiles.follow(library, 'a test', {
    changed(removed, added) {
      for (const file of removed) copy.delete(file);
      for (const file of added) copy.add(file);
    },
    settled() {},
  });
});
afterAll(() => stack.stop());

const at = (path) => path.split('/');
const put = (path, text = path) =>
  library.put({ actor: AS_SERVER, target: { path: at(path), replace: true } }, [Buffer.from(text)]);
const summary = (entries) => entries.map(({ path, size, tth }) => `${path.join('/')} ${size} ${tth}`).sort();

/** Waits until every file has its hashes and the copy equals a fresh walk, and returns the paths in it. */
function caughtUp() {
  return eventually(async () => {
    const walked = [];
    for await (const page of library.walk(AS_GUEST, [], { kind: 'file' })) walked.push(...page);
    expect(walked.filter(({ tth }) => tth === null)).toEqual([]);
    expect(summary([...copy])).toEqual(summary(walked));
    return walked.map(({ path }) => path.join('/'));
  });
}

test('the copy follows uploads, aliases, moves, drop boxes and removals', async () => {
  await library.makeFolder(AS_SERVER, at('games'));
  await put('games/pong');
  await library.makeAlias(AS_SERVER, at('favourite'), at('games/pong'));
  expect(await caughtUp()).toEqual(['favourite', 'games/pong']);
  await put('games/pong', 'a newer and longer version');
  await caughtUp();
  await library.update(AS_SERVER, at('games'), { name: 'Games' });
  expect(await caughtUp()).toEqual(['favourite', 'Games/pong']);
  await library.update(AS_SERVER, at('Games'), { folderKind: 'dropbox' });
  expect(await caughtUp()).toEqual([]);
  await library.update(AS_SERVER, at('Games'), { folderKind: 'plain' });
  expect(await caughtUp()).toHaveLength(2);
  await library.remove(AS_SERVER, at('Games'));
  expect(await caughtUp()).toEqual([]);
});

test('changing one file walks no folder', async () => {
  await put('notes');
  await caughtUp();
  const asked = [];
  transport.fault = (subject) => void asked.push(subject);
  await library.update(AS_SERVER, at('notes'), { name: 'renamed' });
  await eventually(() => expect([...copy].map(({ path }) => path)).toEqual([['renamed']]));
  expect(asked).not.toContain(files.walk.subject);
});
