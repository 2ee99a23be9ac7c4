// Reads and restores the whole database as of one instant, as COPY text. It needs no pg_dump, which the embedded
// PostgreSQL lacks, and no rights beyond owning the tables.

import { pipeline } from 'node:stream/promises';
import { StartupError } from '@partyline/runtime';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { withConnection } from './connect.ts';
import { appliedMigrations, applyMigration, migrationsAfter, prepareLedger } from './migrate.ts';
import { type Sql, sqlOn } from './sql.ts';

const LEDGER = '_prisma_migrations';
const PORTION_BYTES = 4 * 1024 * 1024;
const LINE_FEED = 0x0a;
/** These settings make a server with other defaults read the text as it was written, and lift the time limits. */
const PORTABLE_TEXT = `
  set local datestyle = iso; set local intervalstyle = postgres; set local timezone = utc;
  set local extra_float_digits = 3; set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0`;

const quoted = pg.escapeIdentifier;

/** Everything besides the rows that is needed to rebuild a database. */
export interface Outline {
  migrations: string[];
  /** The columns of each table, in the order in which its rows have them. */
  tables: Record<string, string[]>;
  /** The last number that each sequence has given out. */
  sequences: Record<string, string>;
}

export interface Snapshot {
  outline: Outline;
  sql: Sql;
  /** Yields a table's rows in portions of a few megabytes, each of which ends with a whole row. */
  rows(table: string): AsyncGenerator<Buffer>;
}

export type LoadRows = (table: string, portion: AsyncIterable<Buffer>) => Promise<void>;

export function readSnapshot<Result>(url: string, work: (snapshot: Snapshot) => Promise<Result>): Promise<Result> {
  return withConnection(url, async (client) => {
    await client.query(`begin isolation level repeatable read read only; ${PORTABLE_TEXT}`);
    const sql = sqlOn(client);
    const { [LEDGER]: ledger, ...tables } = await tablesOf(sql);
    if (!ledger) throw new StartupError('No Partyline has used this database. Check --data or PARTYLINE_DATABASE_URL.');
    const migrations = await appliedMigrations(client);
    await migrationsAfter(migrations, 'The database');
    const sequences = await sql<{ name: string; last: string }>`
      select sequencename as name, last_value::text as last from pg_sequences
      where schemaname = current_schema() and last_value is not null`;
    const outline = {
      migrations,
      tables,
      sequences: Object.fromEntries(sequences.map(({ name, last }) => [name, last])),
    };
    const rows = (table: string): AsyncGenerator<Buffer> =>
      inPortions(client.query(copyTo(`copy ${target(outline, table)} to stdout`)));
    return work({ outline, sql, rows });
  });
}

/** Fills an empty database and brings it up to date, in one transaction: after any failure it is still empty. */
export function loadSnapshot(url: string, outline: Outline, work: (load: LoadRows) => Promise<void>): Promise<void> {
  return withConnection(url, async (client) => {
    const later = await migrationsAfter(outline.migrations, 'The backup');
    await client.query(`begin; ${PORTABLE_TEXT}`);
    await prepareLedger(client);
    const sql = sqlOn(client);
    if (Object.keys(await tablesOf(sql)).some((table) => table !== LEDGER)) {
      throw new StartupError('The database is not empty. Restore into a new --data folder or a new database.');
    }

    for (const name of outline.migrations) await applyMigration(client, name);
    // A migration may have put in first rows, which the snapshot has too.
    await client.query(`truncate ${Object.keys(outline.tables).map(quoted).join(', ')}`);
    await withoutForeignKeys(client, () =>
      work((table, portion) => pipeline(portion, client.query(copyFrom(`copy ${target(outline, table)} from stdin`)))),
    );
    for (const [name, last] of Object.entries(outline.sequences)) await sql`select setval(${quoted(name)}, ${last})`;
    for (const name of later) await applyMigration(client, name);
    await client.query('commit');
    await client.query(
      `analyze ${Object.keys(await tablesOf(sql))
        .map(quoted)
        .join(', ')}`,
    );
  });
}

async function tablesOf(sql: Sql): Promise<Outline['tables']> {
  const tables = await sql<{ name: string; columns: string[] }>`
    select relname as name, array_agg(attname::text order by attnum) as columns
    from pg_class join pg_attribute on attrelid = pg_class.oid
    where relnamespace = current_schema()::regnamespace and relkind = 'r'
      and attnum > 0 and not attisdropped and attgenerated = ''
    group by relname order by relname`;
  return Object.fromEntries(tables.map(({ name, columns }) => [name, columns]));
}

function target({ tables }: Outline, table: string): string {
  return `${quoted(table)} (${(tables[table] ?? []).map(quoted).join(', ')})`;
}

/** Drops the foreign keys during `work`, so that rows can arrive in any order. Putting them back checks every row. */
async function withoutForeignKeys(client: pg.Client, work: () => Promise<void>): Promise<void> {
  const keys = await sqlOn(client)<{ table: string; name: string; definition: string }>`
    select conrelid::regclass::text as table, conname as name, pg_get_constraintdef(oid) as definition
    from pg_constraint where contype = 'f' and connamespace = current_schema()::regnamespace`;
  for (const { table, name } of keys) await client.query(`alter table ${table} drop constraint ${quoted(name)}`);
  await work();
  for (const { table, name, definition } of keys) {
    await client.query(`alter table ${table} add constraint ${quoted(name)} ${definition}`);
  }
}

async function* inPortions(text: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let size = 0;
  for await (const bytes of text) {
    size += bytes.length;
    const cut = size < PORTION_BYTES ? 0 : bytes.lastIndexOf(LINE_FEED) + 1;
    if (cut > 0) {
      yield Buffer.concat([...held, bytes.subarray(0, cut)]);
      [held, size] = [[], bytes.length - cut];
    }
    held.push(bytes.subarray(cut));
  }
  if (size > 0) yield Buffer.concat(held);
}
