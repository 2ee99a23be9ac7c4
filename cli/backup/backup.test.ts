import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { withConnection } from '@partyline/db';
import { Library } from '@partyline/file-kit';
import { AS_SERVER, accounts } from '@partyline/model';
import { ModelEdge, PASSWORD, runPartyline, Stack, scratchDatabase, scratchFolder } from '@partyline/testkit';
import { beforeAll, expect, onTestFinished, test } from 'vitest';

const content = randomBytes(300_000);
const generated = { secret: undefined };
// The data fills more than one portion of rows, and has the characters that COPY escapes.
const FILL = `insert into login_failures select n || E'\\n\\t\\\\.' || repeat('é', 400), '', n from generate_series(1, 6000) n`;
const DIGEST = `select count(*)::int, md5(string_agg(key || count, '' order by count)) from login_failures`;
const ask = async (url, query) => (await withConnection(url, (client) => client.query(query))).rows;

let file;
let original;

async function run(args, settings) {
  const child = runPartyline(args, { ...generated, ...settings });
  return { status: await child.exited, stderr: child.stderr };
}

async function contentsOf(stack) {
  const library = new Library(stack.runtime);
  const proof = { scheme: 'password', password: PASSWORD };
  return {
    secret: await stack.runtime.secret(),
    accounts: (await stack.admin('GET', '/accounts')).body.items,
    login: await stack.runtime.bus.request(accounts.authenticate, { name: 'ann', address: '127.0.0.1', proof }),
    history: (await stack.admin('GET', '/rooms/lobby/messages')).body.items,
    file: (await buffer(library.read((await library.open(AS_SERVER, { path: ['a.bin'] })).data))).toString('hex'),
  };
}

beforeAll(async () => {
  const settings = { ...generated, data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const stack = await Stack.start(settings);
  await stack.createAccount('ann');
  const ann = await (await ModelEdge.start(stack.runtime)).account('ann');
  await (await ann.join('lobby')).say('tab\there, back\\slash\nand a second line');
  await new Library(stack.runtime).put({ actor: AS_SERVER, target: { path: ['a.bin'] } }, [content]);
  await ask(settings.databaseUrl, FILL);
  original = { contents: await contentsOf(stack), digest: await ask(settings.databaseUrl, DIGEST) };
  expect(original.contents.history).toHaveLength(1);

  file = join(scratchFolder(), 'backup.tar');
  expect(await run(['backup', file], settings)).toEqual({ status: 0, stderr: '' });
  await stack.stop();
});

test('from a running server into an empty folder, and from there into an outside database', async () => {
  const embedded = { data: join(scratchFolder(), 'new') };
  const second = join(scratchFolder(), 'second.tar');
  const outside = { ...generated, data: scratchFolder(), databaseUrl: await scratchDatabase() };
  expect(await run(['restore', file], embedded)).toEqual({ status: 0, stderr: '' });
  expect(await run(['backup', second], embedded)).toEqual({ status: 0, stderr: '' });
  expect(existsSync(join(embedded.data, 'postgres', 'postmaster.pid'))).toBe(false);

  const piped = runPartyline(['restore', '-'], outside);
  piped.process.stdin.end(readFileSync(second));
  expect(await piped.exited).toBe(0);
  expect(await ask(outside.databaseUrl, DIGEST)).toEqual(original.digest);
  const stack = await Stack.start(outside);
  onTestFinished(() => stack.stop());
  expect(await contentsOf(stack)).toEqual(original.contents);

  expect((await run(['restore', file], outside)).stderr).toContain('The database is not empty');
});

test('is a private tar file that standard tools can check, and is never overwritten', async () => {
  const cwd = scratchFolder();
  execFileSync('tar', ['-xf', file], { cwd });
  expect(execFileSync('shasum', ['-c', 'SHA256SUMS'], { cwd }).toString()).toContain('tables/login_failures/2: OK');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect((await run(['backup', file], {})).stderr).toContain('exists already');
});

test('a restore that fails says why and leaves nothing behind', async () => {
  const bytes = readFileSync(file);
  const inFile = bytes.indexOf(content.subarray(0, 32)) + 1000;
  const flipped = Buffer.from(bytes).fill(~bytes[inFile], inFile, inFile + 1);
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const cases = [
    [flipped, {}, 'its checksums do not match'],
    [bytes.subarray(0, inFile), {}, 'it ends too early'],
    [Buffer.from('Shopping list\n'.repeat(100)), {}, 'it is not a Partyline backup'],
    [bytes, { secret: 'another' }, 'made with another secret'],
  ];
  for (const [given, extra, reason] of cases) {
    const path = join(scratchFolder(), 'given.tar');
    writeFileSync(path, given);
    const { status, stderr } = await run(['restore', path], { ...settings, ...extra });
    expect(status).toBe(1);
    expect(stderr.split('\n')).toEqual([expect.stringContaining(reason), '']);
  }
  expect(await ask(settings.databaseUrl, `select from pg_tables where schemaname = 'public'`)).toEqual([]);
  expect(
    readdirSync(settings.data, { recursive: true, withFileTypes: true }).filter((found) => found.isFile()),
  ).toEqual([]);
});
