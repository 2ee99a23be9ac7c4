import pg from 'pg';
import { prepareSession, type SessionSettings } from './session.ts';

const CONNECT_TIMEOUT_MS = 5000;

/**
 * Returns whether the URL asks for TLS without a check of the server's certificate. PostgreSQL's own programs read
 * `require` and `prefer` that way, and hosting providers hand out such URLs for servers with a private authority.
 */
export function skipsVerification(url: string): boolean {
  const { searchParams } = new URL(url);
  return ['require', 'prefer'].includes(searchParams.get('sslmode') ?? '') && !searchParams.has('sslrootcert');
}

export function clientConfig(url: string): pg.ClientConfig {
  // Without this parameter, node-postgres reads every `sslmode` as `verify-full`.
  const asLibpq = skipsVerification(url) || new URL(url).searchParams.get('sslmode') === 'verify-ca';
  return {
    connectionString: asLibpq ? `${url}&uselibpqcompat=true` : url,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 4000,
  };
}

/** Opens a connection without applying our session settings. `deadlineMs` bounds the login and each query. */
export async function connectUnprepared(url: string, deadlineMs?: number): Promise<pg.Client> {
  const deadlines = deadlineMs && { connectionTimeoutMillis: deadlineMs, query_timeout: deadlineMs };
  const client = new pg.Client({ ...clientConfig(url), ...deadlines });
  await client.on('error', () => {}).connect();
  return client;
}

/** Opens one connection outside the pool. */
export async function connect(url: string, settings?: SessionSettings, deadlineMs?: number): Promise<pg.Client> {
  const client = await connectUnprepared(url, deadlineMs);
  try {
    await prepareSession(client, settings);
    return client;
  } catch (error) {
    await disconnect(client);
    throw error;
  }
}

/** Ends a connection, without waiting long for a server that has gone silent. */
export async function disconnect(client: pg.Client): Promise<void> {
  const timer = setTimeout(() => client.connection.stream.destroy(), 500);
  await client.end().finally(() => clearTimeout(timer));
}

export async function withConnection<Result>(
  url: string,
  work: (client: pg.Client) => Promise<Result>,
): Promise<Result> {
  const client = await connect(url);
  try {
    return await work(client);
  } finally {
    await disconnect(client);
  }
}
