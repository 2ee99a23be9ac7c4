import type { Meter } from '@partyline/runtime';
import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { PrismaClient } from './generated/client.ts';
import { type Sql, sqlOn } from './sql.ts';
import { PipelinedTransaction, type Transaction } from './transaction.ts';

function countingClient(statements: Meter): typeof pg.Client {
  return class extends pg.Client {
    override query(...args: unknown[]): never {
      statements.value++;
      return Reflect.apply(super.query, this, args) as never;
    }
  };
}

/** Raw SQL for the message path, and Prisma's models for the rest, over one pool. */
export class Database {
  readonly sql: Sql;
  readonly models: PrismaClient;
  readonly #pool: pg.Pool;

  constructor(url: string, statements: Meter) {
    this.#pool = new pg.Pool({
      Client: countingClient(statements),
      connectionString: url,
      application_name: 'partyline',
      connectionTimeoutMillis: 5000,
      idleTimeoutMillis: 300_000,
      keepAlive: true,
      pipeline: true,
      // A frozen process must not keep rooms locked.
      idle_in_transaction_session_timeout: 5000,
      // A plan made while a table was nearly empty would go on scanning all of it.
      options: '-c plan_cache_mode=force_custom_plan -c jit=off -c random_page_cost=1.1',
    });
    // A broken connection fails its current or next query, which is where it is dealt with.
    this.#pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    this.sql = sqlOn(this.#pool);
    this.models = new PrismaClient({ adapter: new PrismaPg(this.#pool) });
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

  async close(): Promise<void> {
    await this.models.$disconnect();
    await this.#pool.end();
  }
}
