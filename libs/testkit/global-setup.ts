// One PostgreSQL for a whole test run. Each stack gets a database of its own in it.

import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataFolder, packagePath } from '@partyline/runtime';

export default async function setUp(): Promise<() => Promise<void>> {
  // Tests of whole processes run the bundle.
  execFileSync(process.execPath, [packagePath('scripts', 'setup.js')], { stdio: 'inherit' });
  const { EmbeddedPostgres } = await import('@partyline/db');
  const scratch = await mkdtemp(join(tmpdir(), 'partyline-test-'));
  const postgres = await EmbeddedPostgres.start(new DataFolder(join(scratch, 'postgres')));
  process.env.TEST_POSTGRES_URL = postgres.url;
  process.env.TEST_SCRATCH = scratch;
  return async () => {
    await postgres.stop();
    await rm(scratch, { recursive: true, force: true });
  };
}
