// Applies Prisma's migrations and keeps Prisma's ledger, without its native engine.

import { createHash, randomUUID } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorText, packagePath, StartupError } from '@partyline/runtime';
import type pg from 'pg';
import { withConnection } from './connect.ts';

const PRISMA_MIGRATION_LOCK = 72_707_369;

const CREATE_LEDGER = `
  create table if not exists _prisma_migrations (
    id varchar(36) primary key,
    checksum varchar(64) not null,
    finished_at timestamptz,
    migration_name varchar(255) not null,
    logs text,
    rolled_back_at timestamptz,
    started_at timestamptz not null default now(),
    applied_steps_count integer not null default 0
  )`;

/** Returns the names of the migrations that it applied. Any number of processes may call it at once. */
export function migrate(url: string, folder = packagePath('prisma', 'migrations')): Promise<string[]> {
  return withConnection(url, async (client) => {
    await client.query('select pg_advisory_lock($1)', [PRISMA_MIGRATION_LOCK]);
    await client.query(CREATE_LEDGER);
    const ledger = await client.query<{ migration_name: string }>(
      'select migration_name from _prisma_migrations where finished_at is not null and rolled_back_at is null',
    );
    const applied = ledger.rows.map((row) => row.migration_name);
    const entries = await readdir(folder, { withFileTypes: true });
    const known = entries.flatMap((entry) => (entry.isDirectory() ? entry.name : [])).sort();

    const unknown = applied.find((name) => !known.includes(name));
    if (unknown) {
      throw new StartupError(`The database has the migration ${unknown}, which this version lacks. Upgrade Partyline.`);
    }
    const pending = known.filter((name) => !applied.includes(name));
    for (const name of pending) await apply(client, name, await readFile(join(folder, name, 'migration.sql'), 'utf8'));
    return pending;
  });
}

async function apply(client: pg.Client, name: string, script: string): Promise<void> {
  try {
    await client.query('begin');
    await client.query(script);
    await client.query(
      `insert into _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
       values ($1, $2, $3, now(), 1)`,
      [randomUUID(), createHash('sha256').update(script).digest('hex'), name],
    );
    await client.query('commit');
  } catch (error) {
    throw new StartupError(`The migration ${name} failed and changed nothing: ${errorText(error)}.`);
  }
}
