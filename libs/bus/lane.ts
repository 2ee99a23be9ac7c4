import { randomUUID } from 'node:crypto';
import { setImmediate as endOfTick } from 'node:timers/promises';
import {
  type AnyCommand,
  type CommandTable,
  isRefusal,
  type LaneOperation,
  type Outcome,
  Refusal,
} from '@partyline/model';
import { type Bus, DEFAULT_PATIENCE_MS } from './bus.ts';
import { unavailable } from './transport.ts';

const MAX_BATCH_COMMANDS = 500;
const MAX_GATHER_MS = 10;
const MAX_QUEUED_COMMANDS = 200_000;
const STALLED_AFTER_MS = 4000;

interface Queued<Commands extends CommandTable<Commands>> {
  command: AnyCommand<Commands>;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/**
 * Sends commands in order, with one batch in flight: whatever arrives meanwhile forms the next. A batch
 * is repeated until it is answered, since giving up would leave unknown whether it was stored.
 */
export class Lane<Commands extends CommandTable<Commands>> {
  readonly #laneId = randomUUID();
  readonly #queue: Queued<Commands>[] = [];
  #number = 0;
  #sending: Promise<void> | undefined;
  /** When a batch was last answered. */
  #answeredAt = 0;

  constructor(
    private readonly bus: Bus,
    private readonly operation: LaneOperation<Commands>,
  ) {}

  /** Queues a command, and resolves with its output once it has been committed. */
  send<Kind extends keyof Commands>(kind: Kind, input: Commands[Kind]['input']): Promise<Commands[Kind]['output']> {
    if (this.#queue.length >= MAX_QUEUED_COMMANDS) {
      return Promise.reject(new Refusal('unavailable', 'The server is overloaded; try again'));
    }
    return new Promise((resolve, reject) => {
      this.#queue.push({ command: { kind, input }, resolve, reject });
      this.#sending ??= this.#sendAll();
    });
  }

  /**
   * Settles as `sent` does, but rejects with `unavailable` if that takes long while the lane gets no answers. It serves
   * callers who would rather be refused than wait out an outage. The command itself stays in the lane.
   */
  unlessStalled<Output>(sent: Promise<Output>): Promise<Output> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        if (performance.now() - this.#answeredAt > STALLED_AFTER_MS) reject(unavailable());
        else timer = setTimeout(check, 1000);
      };
      let timer = setTimeout(check, DEFAULT_PATIENCE_MS);
      void sent.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  /** Resolves when nothing is left to send. */
  async idle(): Promise<void> {
    await this.#sending;
  }

  async #sendAll(): Promise<void> {
    do {
      await this.#gather();
      await this.#sendBatch(this.#queue.splice(0, MAX_BATCH_COMMANDS));
    } while (this.#queue.length > 0);
    this.#sending = undefined;
  }

  /** Waits a moment while commands keep coming, because a transaction costs much the same however small it is. */
  async #gather(): Promise<void> {
    const giveUpAt = performance.now() + MAX_GATHER_MS;
    let before: number;
    do {
      before = this.#queue.length;
      await endOfTick();
    } while (this.#queue.length > before && this.#queue.length < MAX_BATCH_COMMANDS && performance.now() < giveUpAt);
  }

  async #sendBatch(batch: Queued<Commands>[]): Promise<void> {
    let outcomes: Outcome<unknown>[];
    try {
      outcomes = await this.bus.request(
        this.operation,
        { laneId: this.#laneId, number: ++this.#number, commands: batch.map(({ command }) => command) },
        { patienceMs: Number.POSITIVE_INFINITY },
      );
    } catch (error) {
      // Either the batch or its answer did not fit. In neither case has any of it been stored.
      if (isRefusal(error, 'too-large') && batch.length > 1) {
        const half = batch.length >> 1;
        await this.#sendBatch(batch.slice(0, half));
        return this.#sendBatch(batch.slice(half));
      }
      for (const { reject } of batch) reject(error);
      return;
    }
    this.#answeredAt = performance.now();
    outcomes.forEach((outcome, index) => {
      if ('refusal' in outcome) batch[index]?.reject(Refusal.from(outcome.refusal));
      else batch[index]?.resolve(outcome.value);
    });
  }
}
