import type pg from 'pg';
import { type Sql, sqlOn } from './sql.ts';

export interface Transaction {
  readonly sql: Sql;
  /** Sends a statement without waiting for its answer, which saves a round trip. Its failure fails the transaction. */
  write(parts: TemplateStringsArray, ...values: unknown[]): void;
  /**
   * Runs `action` after the commit. Events are published this way, since nothing may be announced before it is stored.
   */
  afterCommit(action: () => void): void;
  /** Runs `work` so that its failure undoes only its own writes. */
  savepoint<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** One transaction on a connection in pipeline mode, where a statement need not wait for the answer to the last. */
export class PipelinedTransaction implements Transaction {
  readonly actions: (() => void)[] = [];
  #unanswered: Promise<unknown>[] = [];
  readonly #sql: Sql;

  constructor(private readonly client: pg.PoolClient) {
    this.#sql = sqlOn(client);
    this.#sendAhead(this.#together(() => client.query('begin')));
  }

  readonly sql: Sql = (parts, ...values) => this.#afterWrites(this.#together(() => this.#sql(parts, ...values)));

  readonly write: Transaction['write'] = (parts, ...values) =>
    this.#sendAhead(this.#together(() => this.#sql(parts, ...values)));

  readonly afterCommit = (action: () => void): void => void this.actions.push(action);

  async savepoint<Result>(work: () => Promise<Result>): Promise<Result> {
    const actionsBefore = this.actions.length;
    await this.#command('savepoint part');
    try {
      const result = await work();
      await this.#command('release savepoint part');
      return result;
    } catch (error) {
      this.actions.length = actionsBefore;
      this.#unanswered = [];
      await this.#command('rollback to savepoint part');
      throw error;
    }
  }

  async commit(): Promise<void> {
    // After an error that was swallowed, PostgreSQL answers a commit with a rollback and no complaint.
    if ((await this.#command('commit')).command !== 'COMMIT') throw new Error('The transaction was rolled back');
  }

  #command(text: string): Promise<pg.QueryResult> {
    return this.#afterWrites(this.client.query(text));
  }

  /** Runs `send` so that whatever else is sent in this tick shares one system call with it. */
  #together<Answer>(send: () => Answer): Answer {
    const { stream } = this.client.connection;
    stream.cork();
    process.nextTick(() => stream.uncork());
    return send();
  }

  #sendAhead(answer: Promise<unknown>): void {
    answer.catch(() => {});
    this.#unanswered.push(answer);
  }

  /** Waits for the earlier writes too. If one failed, this rejects with its error and not with those that it caused. */
  #afterWrites<Answer>(answer: Promise<Answer>): Promise<Answer> {
    if (this.#unanswered.length === 0) return answer;
    return Promise.all([...this.#unanswered.splice(0), answer]).then(() => answer);
  }
}
