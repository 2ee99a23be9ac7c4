// `npm run migration -- NAME` writes the migration that takes the existing ones to the schema.

import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres, migrate } from '@partyline/db';
import { DataFolder, packagePath } from '@partyline/runtime';
import { schemaDiff } from './schema-diff.ts';

const [name = ''] = process.argv.slice(2);
if (!/^[a-z][a-z0-9_]*$/.test(name)) {
  console.error('Usage: npm run migration -- name_in_lower_case');
  process.exit(2);
}

const scratch = await mkdtemp(join(tmpdir(), 'partyline-migration-'));
const postgres = await EmbeddedPostgres.start(new DataFolder(scratch));
try {
  await migrate(postgres.url);
  const script = await schemaDiff(postgres.url);
  if (script === '') {
    console.log('The migrations already match the schema.');
  } else {
    const stamp = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
    const folder = packagePath('prisma', 'migrations', `${stamp}_${name}`);
    await mkdir(folder);
    await writeFile(join(folder, 'migration.sql'), `${script.trim()}\n`);
    console.log(`Wrote ${folder}`);
  }
} finally {
  await postgres.stop();
  await rm(scratch, { recursive: true });
}
