// Starting on a machine where things are not as they should be.

import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { EmbeddedPostgres } from '@partyline/db';
import { DataFolder, packagePath } from '@partyline/runtime';
import {
  Child,
  eventually,
  MIGRATED,
  runPartyline,
  scratchDatabase,
  scratchFolder,
  testEnvironment,
  Wire,
} from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { Launcher } from '../../libs/db/embedded/launcher.ts';
import { Bystanders } from '../clients/bystanders.ts';
import { FIXTURES } from '../stored/fixture.ts';
import { serve } from './server.ts';

async function squat() {
  const squatter = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');
  return squatter;
}

test('a default port that another program holds by chance costs only that protocol', async () => {
  const { port } = (await squat()).address();
  const server = await serve({ 'linechat.port': undefined, portOffset: port - 2323 });
  expect(server.child.stdout).toMatch(/it is in use.*linechat is not served/);
  expect(() => server.port('linechat')).toThrow();
  await server.createAccount('ann');
});

test('with few open files, start-up warns, and a client too many is told', async () => {
  const server = await serve({}, [], ['sh', '-c', 'ulimit -n 300 && exec "$0" "$@"', process.execPath]);
  expect(server.child.stdout).toMatch(/only 300 files open, so it takes at most 108 connections/);
  const bystanders = await Bystanders.enter(server);
  const crowd = [];
  onTestFinished(() => crowd.forEach((wire) => void wire.close()));
  const greet = async () => {
    crowd.push(await Wire.connect(server.port('linechat')));
    crowd.at(-1).write('HELLO\r\n');
    return crowd.at(-1).line();
  };
  for (let count = 2; count < 108; count++) expect(await greet()).toContain('Unknown command');
  for (let count = 0; count < 300; count++)
    expect(await greet()).toBe('ERROR The server is full: it takes at most 108 connections');
  await bystanders.chat();
});

test('Ctrl-C while the database is being made leaves no draft and no server', async () => {
  const data = scratchFolder();
  mkdirSync(join(data, 'postgres-draft-Ab12Cd'));
  const child = runPartyline(['serve'], { data });
  await eventually(() => expect(readdirSync(data).join()).toMatch(/postgres-draft-(?!Ab12Cd)/));
  expect(await child.stop('SIGINT')).toBe(0);
  expect(readdirSync(data).join()).not.toContain('draft');
  expect(existsSync(join(data, 'postgres', 'postmaster.pid'))).toBe(false);
});

test('the embedded database can be started and stopped through pg_ctl, as on Windows', async () => {
  const data = new DataFolder(scratchFolder());
  Launcher.usesPgCtl = true;
  onTestFinished(() => void Object.assign(Launcher, { usesPgCtl: false }));
  const postgres = await EmbeddedPostgres.start(data);
  expect(existsSync(data.path('postgres/postmaster.pid'))).toBe(true);
  await postgres.stop();
  expect(existsSync(data.path('postgres/postmaster.pid'))).toBe(false);
});

test('partyline.yml is read and named, and an edge is switched off by its name', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'partyline.yml'), 'guests: off\nsip: off\n');
  const env = testEnvironment({ data: scratchFolder(), databaseUrl: await scratchDatabase(MIGRATED) });
  const child = new Child(process.execPath, [packagePath('dist', 'partyline.js'), 'serve', '--xmpp', 'off'], {
    cwd,
    env,
  });
  onTestFinished(() => child.stop());
  const { ports } = JSON.parse((await child.printed(/^\{.*"msg":"ready"\}$/m))[0]);
  expect(child.stdout).toMatch(/Settings were read from .*partyline.yml/);
  expect(ports).not.toHaveProperty('sip');
  expect(ports).not.toHaveProperty('xmpp');
  const guest = await Wire.connect(ports.linechat);
  guest.write('LOGIN ann\r\n');
  expect(await guest.line()).toContain('only people with an account');
});

test('a backup that has been through gzip is restored, unless it is cut short', async () => {
  const packed = gzipSync(readFileSync(join(FIXTURES, '20261221161249_auxiliary_sessions', 'backup.tar')));
  const file = join(scratchFolder(), 'monday.tar.gz');
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase(), secret: undefined };
  const restore = async (bytes) => {
    writeFileSync(file, bytes);
    const child = runPartyline(['restore', file], settings);
    await child.exited;
    return child.stdout + child.stderr;
  };
  expect(await restore(packed.subarray(0, packed.length >> 1))).toContain('it ends too early');
  expect(await restore(packed)).toContain('Restored');
});

test('a dry run makes no data folder', async () => {
  const [data, source] = [join(scratchFolder(), 'data'), scratchFolder()];
  writeFileSync(join(source, 'notes.txt'), 'notes');
  const child = runPartyline(['import', 'files', source, '--dry-run'], {
    data,
    databaseUrl: await scratchDatabase(MIGRATED),
    secret: undefined,
  });
  expect(await child.exited).toBe(0);
  expect(child.stdout).toMatch(/files +1/);
  expect(existsSync(data)).toBe(false);
});
