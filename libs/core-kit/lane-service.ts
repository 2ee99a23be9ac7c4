// The receiving end of a lane.
//
// - A batch is stored in one transaction, together with a receipt that holds its number and its answers.
// - A batch whose number is not above the receipt's is a repeat. It changes nothing, and gets the stored answers.
// - If a batch hits a bug, its commands are run again one by one, so that only the faulty one fails.

import { encodePayload, internalError } from '@partyline/bus';
import { type Database, json, refusalFor, type Transaction } from '@partyline/db';
import { type AnyCommand, type Batch, type CommandTable, isRefusal, type Outcome } from '@partyline/model';
import type { Log } from '@partyline/runtime';

export type Handlers<Commands extends CommandTable<Commands>, State> = {
  [Kind in keyof Commands]: (
    state: State,
    input: Commands[Kind]['input'],
  ) => Commands[Kind]['output'] | Promise<Commands[Kind]['output']>;
};

export interface LaneService<Commands extends CommandTable<Commands>, State, Facts = undefined> {
  /**
   * Asks other services, before the transaction begins. Waiting for them inside it could use up the connections they
   * need.
   */
  prepare?(commands: AnyCommand<Commands>[]): Promise<Facts>;
  /** Locks and loads what the commands share. It also runs for a batch that proves to be a repeat, so it must be harmless. */
  begin(transaction: Transaction, commands: AnyCommand<Commands>[], facts: Facts): State | Promise<State>;
  /** A refusal fails only its own command and undoes nothing, so a handler refuses before it writes. */
  handlers: Handlers<Commands, State>;
  /** Writes what the handlers gathered. */
  finish?(state: State): void | Promise<void>;
}

type Outcomes = Outcome<unknown>[];

export async function storeBatch<Commands extends CommandTable<Commands>, State, Facts>(
  db: Database,
  log: Log,
  service: LaneService<Commands, State, Facts>,
  batch: Batch<Commands>,
): Promise<Outcomes> {
  const facts = (await service.prepare?.(batch.commands)) as Facts;

  const begin = async (transaction: Transaction, commands: AnyCommand<Commands>[]): Promise<State> =>
    service.begin(transaction, commands, facts);

  const run = async (state: State, commands: AnyCommand<Commands>[]): Promise<Outcomes> => {
    const outcomes: Outcomes = [];
    for (const { kind, input } of commands) {
      try {
        const output = service.handlers[kind](state, input);
        outcomes.push({ value: output instanceof Promise ? await output : output });
      } catch (error) {
        if (!isRefusal(error) || error.code === 'unavailable') throw error;
        outcomes.push({ refusal: error.toJSON() });
      }
    }
    await service.finish?.(state);
    return outcomes;
  };

  const runTogether = async (transaction: Transaction): Promise<Outcomes> => {
    // The receipt is sent first, and the locks follow without waiting for its answer, which saves a round trip.
    const [receipt, state] = await Promise.allSettled([
      takeReceipt(transaction, batch),
      begin(transaction, batch.commands),
    ]);
    if (receipt.status === 'rejected') throw receipt.reason;
    if (state.status === 'rejected') throw state.reason;
    return receipt.value ?? recordOutcomes(transaction, batch, await run(state.value, batch.commands));
  };

  const runSeparately = async (transaction: Transaction): Promise<Outcomes> => {
    const earlier = await takeReceipt(transaction, batch);
    if (earlier) return earlier;
    const outcomes: Outcomes = [];
    for (const command of batch.commands) {
      try {
        outcomes.push(
          ...(await transaction.savepoint(async () => run(await begin(transaction, [command]), [command]))),
        );
      } catch (error) {
        if (refusalFor(error)) throw error;
        log.error({ err: error, command: command.kind }, 'a command failed');
        outcomes.push({ refusal: internalError().toJSON() });
      }
    }
    return recordOutcomes(transaction, batch, outcomes);
  };

  try {
    return await db.transaction(runTogether);
  } catch (error) {
    if (refusalFor(error)) throw error;
    // One user's command has hit a bug, and must not make the other users' commands fail.
    log.warn({ err: error }, 'a batch failed; storing its commands one by one');
    return db.transaction(runSeparately);
  }
}

interface BatchId {
  laneId: string;
  number: number;
}

/** Records that this batch is being stored. If it has been stored before, returns the answers that it got then. */
async function takeReceipt({ sql }: Transaction, { laneId, number }: BatchId): Promise<Outcomes | undefined> {
  const fresh = await sql`
    insert into lane_receipts (lane_id, number) values (${laneId}, ${number})
    on conflict (lane_id) do update set number = excluded.number, updated_at = now()
    where lane_receipts.number < excluded.number
    returning 1`;
  if (fresh.length > 0) return undefined;
  // Nobody is waiting for a batch older than the last, so only the last one's answer is kept.
  const [receipt] = await sql<{ outcomes: Outcomes }>`
    select outcomes from lane_receipts where lane_id = ${laneId} and number = ${number}`;
  return receipt?.outcomes ?? [];
}

function recordOutcomes({ write }: Transaction, { laneId }: BatchId, outcomes: Outcomes): Outcomes {
  // An answer that cannot be sent must fail before the commit, because its sender will split the batch and try again.
  encodePayload({ value: outcomes });
  write`update lane_receipts set outcomes = ${json(outcomes)} where lane_id = ${laneId}`;
  return outcomes;
}

export async function pruneReceipts(db: Database): Promise<void> {
  await db.sql`delete from lane_receipts where updated_at < now() - interval '7 days'`;
}
