// Databases as operators really have them.

import { chownSync, copyFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedPostgres, withConnection } from '@partyline/db';
import { DataFolder } from '@partyline/runtime';
import { eventually, MIGRATED, Stack, scratchDatabase, scratchFolder, Wire } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { openRelay } from '../chaos/relay.ts';
import { Bystanders } from '../clients/bystanders.ts';
import { makeCertificate } from './certificates.ts';
import { probe, refusalToStart, serve } from './server.ts';

const run = (url, statement) => withConnection(url, (client) => client.query(statement));
const alter = (url, change) => run(url, `alter database ${new URL(url).pathname.slice(1)} ${change}`);

async function stackOn(databaseUrl) {
  const stack = await Stack.start({ databaseUrl });
  onTestFinished(() => stack.stop());
  return stack;
}

/** Returns a new database, and a way to it that can be silenced. */
async function behindRelay() {
  const direct = await scratchDatabase(MIGRATED);
  const url = new URL(direct);
  const relay = await openRelay(Number(url.port));
  onTestFinished(() => relay.close());
  url.port = String(relay.port);
  return { direct, relay, databaseUrl: url.href };
}

test('a schema other than public, another time zone and another date style all work', async () => {
  const url = await scratchDatabase();
  await run(url, 'create schema chat');
  for (const setting of ['search_path = chat', "timezone = 'Pacific/Auckland'", "datestyle = 'SQL, DMY'"]) {
    await alter(url, `set ${setting}`);
  }
  const stack = await stackOn(url);
  await stack.createAccount('ann');
  const stored = await run(url, 'select extract(epoch from now() - created_at) as age from chat.users');
  expect(Math.abs(stored.rows[0].age)).toBeLessThan(600);
  expect(Math.abs(Date.parse((await stack.admin('GET', '/accounts/ann')).body.createdAt) - Date.now())).toBeLessThan(
    600_000,
  );
  await (await Bystanders.enter(stack)).chat();
});

test('a database in LATIN1 is refused by name', async () => {
  const databaseUrl = await scratchDatabase("template0 encoding 'LATIN1'");
  expect(await refusalToStart({ databaseUrl })).toContain('its encoding is LATIN1');
});

test('a read-only database is not ready, and stops the next start', async () => {
  const databaseUrl = await scratchDatabase(MIGRATED);
  const server = await serve({ databaseUrl });
  await alter(databaseUrl, 'set default_transaction_read_only = on');
  await run(
    databaseUrl,
    "select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and application_name = 'partyline'",
  );
  // By the time it has been asked this often, it has new connections.
  for (let count = 0; count < 20; count++) await probe(server, '/readyz');
  expect(await (await probe(server, '/readyz')).json()).toMatchObject({ checks: { database: false } });
  await server.child.stop();
  expect(await refusalToStart({ databaseUrl })).toContain('it is read-only');
});

test('sslmode=require accepts a private authority with a warning, and verify-full does not', async () => {
  const data = new DataFolder(scratchFolder());
  const postgres = await EmbeddedPostgres.start(data);
  onTestFinished(() => postgres.stop());
  const { certFile, keyFile } = await makeCertificate('database');
  const { uid, gid } = statSync(data.path('postgres'));
  for (const [from, name] of [
    [certFile, 'server.crt'],
    [keyFile, 'server.key'],
  ]) {
    copyFileSync(from, join(data.path('postgres'), name));
    chownSync(join(data.path('postgres'), name), uid, gid);
  }
  await run(postgres.url, 'alter system set ssl = on');
  await run(postgres.url, 'select pg_reload_conf()');

  const server = await serve({ databaseUrl: `${postgres.url}?sslmode=require` }, ['core', 'admin']);
  expect(server.child.stdout).toContain("The database's certificate is not checked");
  const { rows } = await run(
    postgres.url,
    "select ssl from pg_stat_ssl join pg_stat_activity using (pid) where application_name = 'partyline'",
  );
  expect(new Set(rows.map(({ ssl }) => ssl))).toEqual(new Set([true]));
  await server.child.stop();
  expect(await refusalToStart({ databaseUrl: `${postgres.url}?sslmode=verify-full` })).toMatch(
    /self.signed certificate/,
  );
});

test('while the database is silent a guest is refused and the server is not ready, and then service returns', async () => {
  const { relay, databaseUrl } = await behindRelay();
  const server = await serve({ databaseUrl });
  const bystanders = await Bystanders.enter(server);
  relay.silence();
  const guest = await Wire.connect(server.port('linechat'));
  guest.write('LOGIN late\r\n');
  expect((await probe(server, '/readyz')).status).toBe(503);
  expect(await guest.line()).toMatch(/^ERROR .*unavailable/);

  relay.resume();
  await bystanders.chat();
  await eventually(async () => {
    guest.write('LOGIN late\r\n');
    expect(await guest.line()).toBe('OK');
  });
});

test('a query that is merely slow keeps its connection', async () => {
  const databaseUrl = await scratchDatabase(MIGRATED);
  const stack = await stackOn(databaseUrl);
  const waiting =
    "select pid from pg_stat_activity where datname = current_database() and query like '%from board_posts%' and wait_event_type = 'Lock' order by query_start limit 1";
  await withConnection(databaseUrl, async (locker) => {
    await locker.query('begin; lock table board_posts');
    const answer = stack.admin('GET', '/board');
    const pid = await eventually(async () => (await run(databaseUrl, waiting)).rows[0].pid);
    await locker.query('select pg_sleep(4); commit');
    expect((await answer).status).toBe(200);
    await locker.query('select pg_sleep(0.5)');
    expect((await run(databaseUrl, `select from pg_stat_activity where pid = ${pid}`)).rows).toHaveLength(1);
  });
});

test('the lock of a host that has vanished frees itself, and that host gives up if it comes back', async () => {
  const { direct, relay, databaseUrl } = await behindRelay();
  const vanished = await serve({ databaseUrl }, ['core', 'admin']);
  relay.silence();
  const successor = await serve({ databaseUrl: direct }, ['core', 'admin']);
  await successor.createAccount('ann');

  relay.resume();
  const { reason } = await eventually(async () => {
    const response = await probe(vanished, '/healthz');
    expect(response.status).toBe(503);
    return response.json();
  });
  expect(reason).toContain('Another Partyline is using the database');
  expect((await probe(successor, '/healthz')).status).toBe(200);
});
