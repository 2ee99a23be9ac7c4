// A process's claim on the database: an advisory lock, held on a connection of its own.
//
// Processes on NATS share the lock. One with its own bus must be alone, since it would never hear of what another
// stored. The holder sends a query every second, and PostgreSQL ends a connection that has stopped doing so. The lock
// of a host that has vanished therefore frees itself, and its successor can tell it from that of a running process.

import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { connect, disconnect, withConnection } from './connect.ts';

const LOCK_KEY = 0x50_4c_49_4e;
const QUERY_DEADLINE_MS = 3000;
const HOLDER_SILENCE_LIMIT_MS = 8000;
/** How long to wait for the lock, so that a predecessor that is stopping can finish. */
const PREDECESSOR_WAIT_MS = 2500;

/**
 * `held` means that we have the lock, and `taken` that a running process has it. `undecided` means that its holder has
 * gone silent, so that the lock may yet be freed.
 */
type Outcome = 'held' | 'taken' | 'undecided';

export class DatabaseLock {
  #client: pg.Client | undefined;

  constructor(
    private readonly url: string,
    private readonly alone: boolean,
  ) {}

  /** Returns false when the claim conflicts with another process's. */
  async claim(): Promise<boolean> {
    const giveUpAt = performance.now() + HOLDER_SILENCE_LIMIT_MS + PREDECESSOR_WAIT_MS;
    let outcome = await this.#tryClaim();
    while (outcome === 'undecided' && performance.now() < giveUpAt) outcome = await this.#tryClaim();
    return outcome === 'held';
  }

  /**
   * Shows that this process is alive, or claims again after the connection was lost. It is called every second.
   * Returns false when another process has taken the database meanwhile.
   */
  async keep(): Promise<boolean> {
    const client = this.#client;
    if (client && (await client.query('select 1').catch(() => undefined))) return true;
    this.#client = undefined;
    if (client) await disconnect(client);
    return (await this.#tryClaim().catch(() => 'undecided')) !== 'taken';
  }

  async release(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    if (!client) return;
    // Closing alone frees the lock a moment later, which is too late for the `isUnclaimed` check that may follow.
    await client.query('select pg_advisory_unlock_all()').catch(() => {});
    await disconnect(client);
  }

  async #tryClaim(): Promise<Outcome> {
    const client = await connect(this.url, { idle_session_timeout: HOLDER_SILENCE_LIMIT_MS }, QUERY_DEADLINE_MS);
    const lock = this.alone ? 'pg_try_advisory_lock' : 'pg_try_advisory_lock_shared';
    try {
      const waitingSince = performance.now();
      for (; performance.now() - waitingSince < PREDECESSOR_WAIT_MS; await sleep(100)) {
        if (!(await tryLock(client, lock))) continue;
        this.#client = client;
        return 'held';
      }
      return (await holderIsAlive(client)) ? 'taken' : 'undecided';
    } finally {
      if (this.#client !== client) await disconnect(client);
    }
  }
}

/** Returns whether no process has a claim on the database. */
export function isUnclaimed(url: string): Promise<boolean> {
  return withConnection(url, (client) => tryLock(client, 'pg_try_advisory_xact_lock'));
}

async function tryLock(client: pg.Client, lock: string): Promise<boolean> {
  return (await client.query(`select ${lock}($1) as held`, [LOCK_KEY])).rows[0].held;
}

/** Returns whether a holder of the lock has sent a query since this client connected. */
async function holderIsAlive(client: pg.Client): Promise<boolean> {
  const { rows } = await client.query(
    `select from pg_locks join pg_stat_activity as holder using (pid)
     where locktype = 'advisory' and objid = $1 and granted and datname = current_database()
       and coalesce(holder.query_start > (select backend_start from pg_stat_activity where pid = pg_backend_pid()), true)`,
    [LOCK_KEY],
  );
  return rows.length > 0;
}
