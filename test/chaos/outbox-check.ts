import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withConnection } from '@partyline/db';
import { eventually } from '@partyline/testkit';

/** Each line is a destination and a token. */
export interface OutboxHistory {
  /** The entries that were committed, in the order of their commits. */
  written: string[];
  /** The entries as they arrived, repeats included. */
  arrived: string[];
  /** How many of `written` have been acknowledged for certain. Later ones may still be on their way. */
  settled: number;
}

/** Waits until the outbox has acknowledged all that it holds now. */
export async function readOutboxHistory(url: string, folder: string): Promise<OutboxHistory> {
  const query = async (text: string): Promise<Record<string, string>[]> =>
    (await withConnection(url, (client) => client.query(text))).rows;
  const readWritten = async (): Promise<string[]> =>
    (await query('select line from chaos_written order by id')).map(({ line = '' }) => line);

  const settled = new Set(await readWritten());
  await eventually(async () => {
    const held = await query(
      `select destination || ' ' || (payload #>> '{}') as line from outbox_entries where queue = 'chaos'`,
    );
    if (held.some(({ line = '' }) => settled.has(line))) throw new Error('The outbox does not drain');
  }, 60_000);
  // The arrivals are read first, so that each of them is sure to be among what has been written.
  const arrived = readFileSync(join(folder, 'arrivals'), 'utf8').split('\n').slice(0, -1);
  const later = (await readWritten()).filter((line) => !settled.has(line));
  return { written: [...settled, ...later], arrived, settled: settled.size };
}

/** Returns a sentence for each broken promise of the outbox. Repeats are allowed, so only first arrivals count. */
export function outboxViolations({ written, arrived, settled }: OutboxHistory): string[] {
  const firsts = new Set(arrived);
  const lost = written.slice(0, settled).filter((line) => !firsts.has(line));
  const problems = lost.map((line) => `The outbox lost ${line}`);
  const positions = new Map(written.map((line, position) => [line, position]));
  const reached = new Map<string, number>();
  for (const line of firsts) {
    const [destination = ''] = line.split(' ');
    const position = positions.get(line);
    if (position === undefined) problems.push(`The outbox delivered ${line}, which was never committed`);
    else if (position < (reached.get(destination) ?? 0)) problems.push(`The outbox delivered ${line} out of order`);
    else reached.set(destination, position);
  }
  return problems;
}
