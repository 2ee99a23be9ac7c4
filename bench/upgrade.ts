// `npm run bench:upgrade`: how long it takes to bring a million messages from their JSON form into columns.
// The server is killed halfway and started again. See docs/performance.md.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedPostgres, withConnection } from '@partyline/db';
import { DataFolder } from '@partyline/runtime';
import { type ServerProcess, spawnServer } from '@partyline/testkit';
import { countConverted, storeJsonMessages } from '../test/stored/json-messages.ts';

const MESSAGES = 1_000_000;

const data = await mkdtemp(join(tmpdir(), 'partyline-upgrade-'));
const postgres = await EmbeddedPostgres.start(new DataFolder(data));
const { url } = postgres;
let server: ServerProcess | undefined;

async function readNumber(query: string): Promise<number> {
  const { rows } = await withConnection(url, (client) => client.query(`select (${query}) as value`));
  return Number(rows[0].value);
}

async function runUntilLeft(left: number): Promise<void> {
  const began = performance.now();
  const seconds = (): string => ((performance.now() - began) / 1000).toFixed(1);
  server = await spawnServer([], { data, databaseUrl: url });
  console.log(`Ready after ${seconds()} s`);
  const remaining = `(select count(*) from direct_messages where content is not null)
    + (select count(*) from room_events where kind = 'message' and author_id is null)`;
  while ((await readNumber(remaining)) > left) await sleep(2000);
  await server.child.stop('SIGKILL');
  console.log(server.child.stdout.match(/convert(ing|ed) [^"]*/g)?.join('\n'));
  console.log(`Killed after ${seconds()} s, with ${await readNumber(remaining)} left`);
}

try {
  await storeJsonMessages(url, data, MESSAGES / 2);
  const rowBytes =
    'select avg(pg_column_size(sample.*))::int from (select * from direct_messages limit 1000) as sample';
  const before = await readNumber(rowBytes);
  await runUntilLeft(MESSAGES / 2);
  await runUntilLeft(0);
  const intact = await countConverted(url);
  console.log(
    `${intact} of ${MESSAGES} are intact. A direct message took ${before} bytes, and takes ${await readNumber(rowBytes)}.`,
  );
  process.exitCode = intact === MESSAGES ? 0 : 1;
} finally {
  await server?.child.stop('SIGKILL');
  await postgres.stop();
  await rm(data, { recursive: true });
}
