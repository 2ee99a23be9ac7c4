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
export function migrate(url: string, folder = migrationsFolder()): Promise<string[]> {
  return withConnection(url, async (client) => {
    await prepareLedger(client);
    const pending = await migrationsAfter(await appliedMigrations(client), 'The database', folder);
    for (const name of pending) {
      await client.query('begin');
      await applyMigration(client, name, folder);
      await client.query('commit');
    }
    return pending;
  });
}

/** Keeps other processes from migrating until the connection ends. */
export async function prepareLedger(client: pg.Client): Promise<void> {
  await client.query('select pg_advisory_lock($1)', [PRISMA_MIGRATION_LOCK]);
  await client.query(CREATE_LEDGER);
}

export async function appliedMigrations(client: pg.Client): Promise<string[]> {
  const { rows } = await client.query<{ migration_name: string }>(
    'select migration_name from _prisma_migrations where finished_at is not null and rolled_back_at is null',
  );
  return rows.map((row) => row.migration_name).sort();
}

/** Returns the migrations that are left to apply. Refuses if `applied` holds an unknown one; `holder` is named then. */
export async function migrationsAfter(
  applied: string[],
  holder: string,
  folder = migrationsFolder(),
): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const known = entries.flatMap((entry) => (entry.isDirectory() ? entry.name : [])).sort();
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown) {
    throw new StartupError(`${holder} has the migration ${unknown}, which this version lacks. Upgrade Partyline.`);
  }
  return known.filter((name) => !applied.includes(name));
}

/** Applies one migration and records it. The caller must have begun a transaction. */
export async function applyMigration(client: pg.Client, name: string, folder = migrationsFolder()): Promise<void> {
  const script = await readFile(join(folder, name, 'migration.sql'), 'utf8');
  try {
    await client.query(script);
    await client.query(
      `insert into _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
       values ($1, $2, $3, now(), 1)`,
      [randomUUID(), createHash('sha256').update(script).digest('hex'), name],
    );
  } catch (error) {
    throw new StartupError(`The migration ${name} failed and changed nothing: ${errorText(error)}.`);
  }
}

function migrationsFolder(): string {
  return packagePath('prisma', 'migrations');
}
