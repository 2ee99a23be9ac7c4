// These tests run the built command, as an operator does.

import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { runPartyline, scratchDatabase, scratchFolder, spawnServer, Wire } from '@partyline/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';

async function failure(args, settings) {
  const child = runPartyline(args, { data: scratchFolder(), ...settings });
  expect(await child.exited).toBe(1);
  expect(child.stderr).toMatch(/^partyline: .*\n$/);
  return child.stderr;
}

describe('start-up stops with one line that says what to do', () => {
  test('a port in use', async () => {
    const squatter = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => squatter.close());
    await once(squatter, 'listening');
    const { port } = squatter.address();
    expect(await failure(['serve'], { databaseUrl: await scratchDatabase(), 'linechat.port': port })).toContain(
      `127.0.0.1:${port}: it is in use. Stop the other program, set linechat.port,`,
    );
  });

  test.each([
    [
      ['serve'],
      { databaseUrl: 'postgres://u:hunter2@127.0.0.1:1/db' },
      /database at postgres:\/\/127.0.0.1:1\/db: .*PARTYLINE_DATABASE_URL/,
    ],
    [['serve'], { natsUrl: 'nats://127.0.0.1:1' }, /Cannot reach NATS .*PARTYLINE_NATS_URL/],
    [['serve', '--prot-offset', '1'], {}, /Did you mean --port-offset/],
    [['serve', 'linechat'], {}, /Set PARTYLINE_NATS_URL/],
    [['serve', 'irc'], {}, /no service called irc/],
    [['serve', '--data', '/dev/null/data'], {}, /Choose another with --data/],
  ])('%j %j', async (args, settings, message) => {
    expect(await failure(args, settings)).toMatch(message);
  });
});

test('the embedded database: made on first use, shared with nobody, revived, and stopped with the server', async () => {
  const data = join(scratchFolder(), 'new folder');
  const { child, ports } = await spawnServer([], { data, adminToken: undefined, secret: undefined });
  onTestFinished(() => child.stop());
  expect(child.stdout).toMatch(new RegExp(`linechat +127.0.0.1:${ports.linechat} +netcat`));
  const token = readFileSync(join(data, 'admin-token'), 'utf8').trim();
  const headers = { authorization: `Bearer ${token}` };
  expect((await fetch(`http://127.0.0.1:${ports.admin}/api/v1/sessions`, { headers })).status).toBe(200);

  expect(await failure(['serve'], { data })).toContain('Another Partyline is using the database');

  const wire = await Wire.connect(ports.linechat);
  wire.write('LOGIN ann\r\n');
  expect(await wire.line()).toBe('OK');
  const lockFile = join(data, 'postgres', 'postmaster.pid');
  process.kill(Number.parseInt(readFileSync(lockFile, 'utf8'), 10), 'SIGKILL');
  await child.printed(/was started again/);
  wire.write('PRIV ann still here\r\n');
  expect([await wire.line(), await wire.line()].sort()).toEqual(['OK', 'PRIV_FROM ann still here']);

  expect(await child.stop('SIGINT')).toBe(0);
  expect(String(await wire.rest())).toBe('ERROR The server is shutting down\r\n');
  expect(existsSync(lockFile)).toBe(false);
});

test('a process without the admin API answers health checks, and a settings file can switch an edge off', async () => {
  const config = join(scratchFolder(), 'partyline.yaml');
  writeFileSync(config, 'linechat:\n  enabled: off\n');
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const { child, ports } = await spawnServer(['core', 'linechat', '--config', config], settings);
  onTestFinished(() => child.stop());
  expect(Object.keys(ports)).toEqual(['health']);
  const status = async (path) => (await fetch(`http://127.0.0.1:${ports.health}${path}`)).status;
  expect(await status('/healthz')).toBe(200);
  expect(await status('/readyz')).toBe(200);
  expect(await status('/other')).toBe(404);
});

test('migrate brings an outside database up to date', async () => {
  const child = runPartyline(['migrate'], { databaseUrl: await scratchDatabase() });
  expect(await child.exited).toBe(0);
  expect(child.stdout).toMatch(/^Applied \d+_initial\n.*up to date/s);
});

test('docs/settings.md is what the settings say', async () => {
  const child = runPartyline(['settings'], {});
  await child.exited;
  expect(readFileSync(packagePath('docs', 'settings.md'), 'utf8'), 'run `npm run docs`').toBe(child.stdout);
});
