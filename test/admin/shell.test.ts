import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPartyline, Stack, scratchFolder } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';

const data = scratchFolder();
let stack;
beforeAll(async () => {
  stack = await Stack.start({ data, adminToken: undefined });
});
afterAll(() => stack.stop());

const start = (...args) =>
  runPartyline(['admin', ...args], { data, adminToken: undefined, 'admin.port': stack.port('admin') });

async function run(args, input = '') {
  const child = start(...args);
  child.process.stdin.end(input);
  return { status: await child.exited, stdout: child.stdout, stderr: child.stderr };
}

test('every route is a command, with the token found in the data folder', async () => {
  const { paths } = await (await fetch(`http://127.0.0.1:${stack.port('admin')}/docs/json`)).json();
  const commands = (await run([])).stdout.split('\n').filter((line) => line.startsWith('  '));
  expect(commands).toHaveLength(Object.values(paths).flatMap(Object.values).length);
  expect(commands).toContainEqual(expect.stringMatching(/^ {2}accounts create NAME PASSWORD +Create an account$/));
});

test('flags take their types from the route, and a value can come from standard input', async () => {
  const { stdout } = await run(
    ['rooms', 'create', '--members-only', '..', '--limit=7', '--topic', '-', '--json'],
    '\ufeff007\r\n',
  );
  expect(JSON.parse(stdout)).toMatchObject({ name: '..', membersOnly: true, limit: 7, topic: '007' });
  const renamed = await run(['rooms', 'update', '..', '--name', 'a/b', '--members-only', 'off', '--limit', '']);
  expect(renamed.stdout).toMatch(/^name +a\/b$.*^limit +-$.*^members-only +no$/ms);
});

test('what follows -- is a value, even if it is a flag elsewhere', async () => {
  const { stdout } = await run(['servers', 'create', '--json', '--', '--data', '--help']);
  expect(JSON.parse(stdout).name).toBe('--data');
});

test('a list is followed to its end, and what users wrote cannot steer the terminal', async () => {
  const client = await linechat.connect(stack, 'ann', 0);
  for (let line = 1; line <= 120; line++) await client.say(`line ${line} \x1b[2J\u009b`);
  await client.people();
  const lines = (await run(['rooms', 'history', 'lobby'])).stdout.trimEnd().split('\n');
  expect(lines).toHaveLength(121);
  expect(lines[0]).toMatch(/^SEQ +FROM +TEXT +AT +ID$/);
  expect(lines[120]).toMatch(/ann +line 120 /);
  expect(lines.join('')).not.toMatch(/\p{Cc}/u);
  await client.close();
});

test('a file goes up and comes down', async () => {
  const local = join(data, 'local.json');
  writeFileSync(local, '{ "items": [] }');
  expect((await run(['files', 'upload', 'my docs/é?.json', local])).stdout).toMatch(/^path +my docs\/é\?\.json$/m);
  expect((await run(['files', 'download', 'my docs/é?.json'])).stdout).toBe(readFileSync(local, 'utf8'));
});

test('the inspector prints frames decoded and as bytes', async ({ onTestFinished }) => {
  const child = start('wire', 'watch', '--protocol', 'linechat');
  onTestFinished(() => child.stop());
  await child.printed(/Watching/);
  await (await linechat.connect(stack, 'bob', 0)).close();
  await child.printed(
    /received .*\n +\{ kind: 'login', name: 'bob' \}\n +4c 4f 47 49 4e 20 62 6f 62 0d 0a +LOGIN bob\.\./,
  );
});

test.concurrent.each([
  [['accounts', 'create', 'ann'], /^partyline: PASSWORD is missing\. Usage:/],
  [['accounts', 'get', 'nobody'], /^partyline: There is no such account \(404\)\.\n$/],
  [['sessions', 'list', '--admin-token', 'wrong'], /does not accept the token/],
])('%j says what is wrong', async (args, message) => {
  expect(await run(args)).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
});
