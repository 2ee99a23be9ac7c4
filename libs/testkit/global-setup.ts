// Starts one PostgreSQL for a whole test run. Each stack gets a database of its own in it.

import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataFolder, loadCertificate, packagePath } from '@partyline/runtime';
import { MIGRATED, PREPARED } from './templates.ts';

export default async function setUp(): Promise<() => Promise<void>> {
  // Tests of whole processes run the bundle, so it must be up to date.
  execFileSync(process.execPath, [packagePath('scripts', 'setup.js')], { stdio: 'inherit' });
  const { EmbeddedPostgres, migrate, withConnection } = await import('@partyline/db');
  const scratch = await mkdtemp(join(tmpdir(), 'partyline-test-'));
  const postgres = await EmbeddedPostgres.start(new DataFolder(join(scratch, 'postgres')));
  await withConnection(postgres.url, async (client) => {
    // Durability is not needed here, because tests that kill a database start their own.
    await client.query('alter system set fsync = off');
    await client.query('select pg_reload_conf()');
    await client.query(`create database ${MIGRATED}`);
  });
  await migrate(new URL(MIGRATED, postgres.url).href);
  await loadCertificate({ domain: 'localhost' }, new DataFolder(join(scratch, PREPARED)));
  process.env.TEST_POSTGRES_URL = postgres.url;
  process.env.TEST_SCRATCH = scratch;
  return async () => {
    await postgres.stop();
    await rm(scratch, { recursive: true, force: true });
  };
}
