// Looks at a database before first using it, so that start-up can name what is wrong with it.

import { StartupError } from '@partyline/runtime';
import type pg from 'pg';
import { connectUnprepared, disconnect, skipsVerification } from './connect.ts';

const OLDEST_VERSION = 14;
const DEADLINE_MS = 10_000;

interface Facts {
  version: number;
  encoding: string;
  schema: string | null;
  readOnly: boolean;
  used: boolean;
}

export interface Suitability {
  schema: string;
  /** Problems that the operator should know of, though the database can be used. */
  warnings: string[];
}

/** Throws a `StartupError` if the database cannot be used. `where` completes "the database ...". */
export async function checkDatabase(url: string, where: string, { writing = true } = {}): Promise<Suitability> {
  const refuse = (cause: string): StartupError => new StartupError(`Cannot use the database ${where}: ${cause}.`);
  const client = await connectUnprepared(url, DEADLINE_MS);
  try {
    if (await sharesBackends(url, client)) {
      throw refuse(
        'it is behind a pooler in transaction mode, which cannot hold our locks. Give PgBouncer pool_mode = session, or connect to PostgreSQL directly',
      );
    }
    const { version, encoding, schema, readOnly, used } = await factsOf(client);
    if (version < OLDEST_VERSION) throw refuse(`it is PostgreSQL ${version}, and must be ${OLDEST_VERSION} or later`);
    if (schema === null) throw refuse('its search_path names no schema that exists. Create the schema');
    if (readOnly && writing) throw refuse('it is read-only. Point PARTYLINE_DATABASE_URL at the primary server');

    const warnings: string[] = [];
    // SQL_ASCII stores whatever bytes it is given, so it loses nothing.
    if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
      const problem = `its encoding is ${encoding}, which cannot hold every character`;
      if (!used) throw refuse(`${problem}. Create it with ENCODING 'UTF8'`);
      warnings.push(`The database refuses some messages: ${problem}. Back it up, and restore it into one in UTF8.`);
    }
    if (skipsVerification(url)) {
      warnings.push("The database's certificate is not checked. To check it, use sslmode=verify-full and sslrootcert.");
    }
    return { schema, warnings };
  } finally {
    await disconnect(client);
  }
}

async function factsOf(client: pg.Client): Promise<Facts> {
  const { rows } = await client.query<Facts>(`
    select current_setting('server_version_num')::int / 10000 as version, current_setting('server_encoding') as encoding,
           current_schema() as schema, current_setting('transaction_read_only')::boolean as "readOnly",
           to_regclass('_prisma_migrations') is not null as used`);
  return rows[0] as Facts;
}

/** Returns whether a pooler in transaction mode is in between: two clients then meet one backend, or one meets two. */
async function sharesBackends(url: string, first: pg.Client): Promise<boolean> {
  const second = await connectUnprepared(url, DEADLINE_MS);
  try {
    const pids: number[] = [];
    for (const client of [first, first, second, second, first]) {
      pids.push((await client.query('select pg_backend_pid() as pid')).rows[0].pid);
    }
    const [a, aAgain, b, bAgain, aLast] = pids;
    return a === b || a !== aAgain || a !== aLast || b !== bAgain;
  } finally {
    await disconnect(second);
  }
}
