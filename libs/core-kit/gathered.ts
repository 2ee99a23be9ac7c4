import { setImmediate as endOfTick } from 'node:timers/promises';
import { refusalFor } from '@partyline/db';

const MAX_KEYS = 100;

interface PendingRead<Key, Row> {
  key: Key;
  resolve(row: Row): void;
  reject(error: unknown): void;
}

/**
 * Lets callers who each want one row share a query. `read` must return the rows in the order of its keys. Whoever asks
 * while a query is under way is served by the next, so nobody gets a row that was read before they asked.
 */
export function gathered<Key, Row>(read: (keys: Key[]) => Promise<Row[]>): (key: Key) => Promise<Row> {
  const queue: PendingRead<Key, Row>[] = [];
  let reading = false;

  const answer = async (batch: PendingRead<Key, Row>[]): Promise<void> => {
    try {
      const rows = await read(batch.map(({ key }) => key));
      for (const [index, { resolve }] of batch.entries()) resolve(rows[index] as Row);
    } catch (error) {
      // One key that breaks the query must not take the others with it.
      if (batch.length > 1 && !refusalFor(error)) for (const one of batch) await answer([one]);
      else for (const { reject } of batch) reject(error);
    }
  };

  const answerAll = async (): Promise<void> => {
    reading = true;
    do {
      await endOfTick();
      await answer(queue.splice(0, MAX_KEYS));
    } while (queue.length > 0);
    reading = false;
  };

  return (key) =>
    new Promise((resolve, reject) => {
      queue.push({ key, resolve, reject });
      if (!reading) void answerAll();
    });
}
