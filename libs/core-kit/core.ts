import type { Bus } from '@partyline/bus';
import { type Database, openDatabase, refusalFor } from '@partyline/db';
import { type CommandTable, ignoring, type LaneOperation, type Operation } from '@partyline/model';
import type { GeneralSettings, Runtime, Section, Values } from '@partyline/runtime';
import { Allowances } from './allowances.ts';
import { type LaneService, pruneReceipts, storeBatch } from './lane-service.ts';
import { Sealer } from './sealer.ts';

const HOUR_MS = 3_600_000;

export interface CoreService<S extends Section = Section> {
  readonly group: 'core';
  readonly name: string;
  readonly settings: S;
  start(core: Core, settings: Values<S>): Promise<void>;
}

export function defineCoreService<S extends Section>(service: Omit<CoreService<S>, 'group'>): CoreService<S> {
  return { group: 'core', ...service };
}

/** Gives a core service the bus and the database, and turns a database outage into a refusal for its callers. */
export class Core {
  readonly bus: Bus;
  readonly settings: GeneralSettings;
  readonly allowances: Allowances;

  private constructor(
    readonly runtime: Runtime,
    readonly db: Database,
    readonly sealer: Sealer,
  ) {
    this.bus = runtime.bus;
    this.settings = runtime.settings;
    this.allowances = new Allowances(db.sql, runtime.settings);
  }

  static async start(runtime: Runtime): Promise<Core> {
    const core = new Core(runtime, await openDatabase(runtime), new Sealer(await runtime.secret()));
    runtime.onStop(() => runtime.bus.answered());
    core.every(HOUR_MS, 'pruning lane receipts', () => pruneReceipts(core.db));
    core.every(HOUR_MS, 'pruning allowances', () => core.allowances.prune());
    // A count that cannot be saved now stays in memory and is saved later, so its failure is not worth a log line.
    const save = (all: boolean): Promise<void> =>
      core.#refusingOutages(core.allowances.save({ all })).catch(ignoring());
    runtime.onStop(() => save(true));
    runtime.every(1000, 'saving allowances', () => save(false));
    return core;
  }

  serve<Request, Reply>(
    operation: Operation<Request, Reply>,
    handle: (request: Request) => Promise<NoInfer<Reply>>,
  ): void {
    this.runtime.onStop(this.bus.serve(operation, (request) => this.#refusingOutages(handle(request))));
  }

  serveLane<Commands extends CommandTable<Commands>, State, Facts = undefined>(
    operation: LaneOperation<Commands>,
    service: LaneService<NoInfer<Commands>, State, Facts>,
  ): void {
    const { log, metrics } = this.runtime;
    const lane = operation.subject.replace(/^partyline\./, '');
    const batches = metrics.meter('command_batches_total', { lane });
    const seconds = metrics.meter('command_batch_seconds_total', { lane });
    const byKind = new Map(
      Object.keys(service.handlers).map((kind) => [kind, metrics.meter('commands_total', { lane, kind })]),
    );
    this.serve(operation, async (batch) => {
      const began = performance.now();
      const outcomes = await storeBatch(this.db, log, service, batch);
      batches.value++;
      seconds.value += (performance.now() - began) / 1000;
      for (const { kind } of batch.commands) {
        const commands = byKind.get(String(kind));
        if (commands) commands.value++;
      }
      return outcomes;
    });
  }

  /** Warns that sealed values cannot be read with the present secret. `consequence` says what the operator must do. */
  warnOfChangedSecret(consequence: string): void {
    const place = this.settings.secret ? 'PARTYLINE_SECRET' : this.runtime.data.path('secret');
    this.runtime.log.warn(
      `The secret in ${place} is not the one that this database was used with. Put the old one back if you can: a backup holds it as secrets/secret. Otherwise ${consequence}.`,
    );
  }

  /** Runs a task at an interval until the process stops. Returns a function that runs it now. */
  every(intervalMs: number, what: string, task: () => Promise<unknown>): () => void {
    return this.runtime.every(intervalMs, what, () => this.#refusingOutages(task()));
  }

  #refusingOutages<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error) => {
      const refusal = refusalFor(error);
      if (refusal !== error && refusal?.code === 'full') this.runtime.log.error({ err: error }, 'a write was refused');
      throw refusal ?? error;
    });
  }
}
