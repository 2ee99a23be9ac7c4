// Sets up every connection to PostgreSQL, so that no default of the server, the database or the role changes what we
// store. It is done with statements, because PgBouncer refuses such settings at login.

import type pg from 'pg';

export type SessionSettings = Record<string, string | number>;

const COMMON: SessionSettings = {
  // Prisma sends times without their zone, and node-postgres reads only ISO dates.
  timezone: 'UTC',
  datestyle: 'ISO',
  intervalstyle: 'postgres',
  default_transaction_isolation: 'read committed',
  standard_conforming_strings: 'on',
  // The server must notice within seconds that our host has vanished, or its locks would stay for hours.
  tcp_keepalives_idle: 4,
  tcp_keepalives_interval: 1,
  tcp_keepalives_count: 4,
};

/** Applies the settings that this version of PostgreSQL has, and returns the process id of the connection's backend. */
export async function prepareSession(client: pg.ClientBase, more: SessionSettings = {}): Promise<number> {
  const { rows } = await client.query<{ pid: number }>(
    `select pg_backend_pid() as pid, count(set_config(key, value, false))
     from json_each_text($1) where current_setting(key, true) is not null`,
    [JSON.stringify({ ...COMMON, ...more })],
  );
  return rows[0]?.pid ?? 0;
}
