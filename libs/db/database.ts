import type { Meter } from '@partyline/runtime';
import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { clientConfig } from './connect.ts';
import { PrismaClient } from './generated/client.ts';
import { prepareSession, type SessionSettings } from './session.ts';
import { type Sql, sqlOn } from './sql.ts';
import { PipelinedTransaction, type Transaction } from './transaction.ts';
import { Watchdog } from './watchdog.ts';

const POOLED_SESSION: SessionSettings = {
  // A frozen process must not keep rooms locked.
  idle_in_transaction_session_timeout: 5000,
  // A plan made while a table was nearly empty would go on scanning all of it.
  plan_cache_mode: 'force_custom_plan',
  jit: 'off',
  random_page_cost: 1.1,
};

export interface DatabaseOptions {
  /** The schema that holds the tables. Prisma names it in every statement, whatever the search path says. */
  schema?: string;
  /** Is called when connections have been dropped because the server no longer answers on them. */
  onSilence?(): void;
}

function observedClient(statements: Meter, watchdog: Watchdog): typeof pg.Client {
  return class extends pg.Client {
    constructor(config?: string | pg.ClientConfig) {
      super(config);
      watchdog.watch(this);
    }

    override query(...args: unknown[]): never {
      statements.value++;
      watchdog.querying(this);
      return Reflect.apply(super.query, this, args) as never;
    }
  };
}

/** Offers raw SQL for the message path and Prisma's models for the rest, over one pool of connections. */
export class Database {
  readonly sql: Sql;
  readonly models: PrismaClient;
  readonly #pool: pg.Pool;
  readonly #watchdog: Watchdog;

  constructor(url: string, statements: Meter, { schema, onSilence = () => {} }: DatabaseOptions = {}) {
    const watchdog = new Watchdog(url, onSilence);
    this.#watchdog = watchdog;
    this.#pool = new pg.Pool({
      ...clientConfig(url),
      Client: observedClient(statements, watchdog),
      application_name: 'partyline',
      idleTimeoutMillis: 300_000,
      pipeline: true,
      async onConnect(client) {
        // A broken connection fails its current or next query, which is where it is dealt with.
        client.on('error', () => {});
        watchdog.identify(client, await prepareSession(client, POOLED_SESSION));
      },
    });
    this.#pool.on('error', () => {});
    this.sql = sqlOn(this.#pool);
    this.models = new PrismaClient({ adapter: new PrismaPg(this.#pool, { schema }) });
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const client = await this.#pool.connect();
    const transaction = new PipelinedTransaction(client);
    let result: Result;
    let broken = false;
    try {
      result = await work(transaction);
      await transaction.commit();
    } catch (error) {
      await client.query('rollback').catch(() => {
        broken = true;
      });
      throw error;
    } finally {
      client.release(broken);
    }
    for (const action of transaction.actions) action();
    return result;
  }

  /**
   * Reads one page of a long list with plans that only walk indexes, and so stop when the page is full. Left to itself,
   * the planner misjudges a table that has just grown, and reads and sorts all that is left of it.
   */
  readByIndex<Result>(read: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.transaction(({ sql, write }) => {
      write`select set_config('enable_' || method, 'off', true)
            from unnest(array['seqscan', 'bitmapscan', 'hashjoin', 'mergejoin']) as method`;
      return read(sql);
    });
  }

  async close(): Promise<void> {
    await this.models.$disconnect();
    await this.#pool.end();
    this.#watchdog.stop();
  }
}
