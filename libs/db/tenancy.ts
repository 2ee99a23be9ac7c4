import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { connect, withConnection } from './connect.ts';

const TENANCY_LOCK = 0x50_4c_49_4e;
const PREDECESSOR_WAIT_MS = 2000;

/**
 * A process's claim on the database. Processes on NATS share it. One with its own bus must be alone,
 * since it would never hear of what another stored.
 */
export class Tenancy {
  #client: pg.Client | undefined;

  constructor(
    private readonly url: string,
    private readonly alone: boolean,
  ) {}

  /** False when the claim conflicts with another process's. */
  async claim(): Promise<boolean> {
    const client = await connect(this.url);
    const lock = this.alone ? 'pg_try_advisory_lock' : 'pg_try_advisory_lock_shared';
    for (const giveUpAt = Date.now() + PREDECESSOR_WAIT_MS; Date.now() < giveUpAt; await sleep(100)) {
      if (!(await tryLock(client, lock))) continue;
      this.#client = client.on('end', () => {
        this.#client = undefined;
      });
      return true;
    }
    await client.end();
    return false;
  }

  /** Claims again after a restart of the database. */
  async keep(): Promise<void> {
    if (!this.#client) await this.claim().catch(() => {});
  }

  /** Returns whether this process was the last one. */
  async release(): Promise<boolean> {
    await this.keep();
    const client = this.#client;
    if (!client) return false;
    try {
      await client.query('select pg_advisory_unlock_all()');
      return await tryLock(client, 'pg_try_advisory_lock');
    } finally {
      await client.end();
    }
  }
}

/** Whether no process has a claim. */
export function isVacant(url: string): Promise<boolean> {
  return withConnection(url, (client) => tryLock(client, 'pg_try_advisory_xact_lock'));
}

async function tryLock(client: pg.Client, lock: string): Promise<boolean> {
  return (await client.query(`select ${lock}($1) as held`, [TENANCY_LOCK])).rows[0].held;
}
