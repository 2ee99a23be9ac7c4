// `npm run bench:search`: searches by an eD2k client in an index of a million files. See docs/protocols/ed2k.md.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { EmbeddedPostgres, withConnection } from '@partyline/db';
import { DataFolder, formatTable } from '@partyline/runtime';
import { seededRandom, spawnServer } from '@partyline/testkit';
import { bytes, Ed2kClient, keyword, long, newHash, text } from '../test/clients/ed2k.ts';

const SHARERS = 200;
const OFFERING_AT_ONCE = 4;
const FILES_PER_OFFER = 200;
const VOCABULARY = 200_000;
const WORDS_PER_NAME = 5;
const EXTENSIONS = ['mp3', 'mp3', 'avi', 'zip', 'pdf', 'jpg'];
const SEARCHES = 200;
/** An idle connection to PostgreSQL can take ten seconds to report its statistics. */
const STATISTICS_DELAY_MS = 11_000;

const { values } = parseArgs({ options: { files: { type: 'string', default: '1000000' } } });
const fileCount = Number(values.files);
const random = seededRandom(1);

/** Draws a word by Zipf's law, as in real names: the word of rank n is n times rarer than the first. */
const drawWord = (): string => `w${Math.floor(VOCABULARY ** random())}`;
const anyWord = (): string => `w${1 + Math.floor(random() * VOCABULARY)}`;
const names: string[][] = [];
const wordsOfSomeFile = (count: number): string =>
  (names[Math.floor(random() * names.length)] ?? []).slice(0, count).join(' ');

const KINDS: Record<string, () => Buffer> = {
  'one word of a name': () => keyword(wordsOfSomeFile(1)),
  'two words of a name': () => keyword(wordsOfSomeFile(2)),
  'a rare word': () => keyword(anyWord()),
  'a word, a size and an extension': () =>
    bytes('0000 0000', keyword(wordsOfSomeFile(1)), '03', long(2 ** 29), '01 0100 02  02', text('avi'), '0100 04'),
  'a word that is in every name': () => keyword('the'),
  'that word and a rare one': () => keyword(`the ${anyWord()}`),
  'two common words that never meet': () => keyword('mp3 avi'),
};

async function share(port: number, count: number): Promise<void> {
  const client = await (await Ed2kClient.connect(port)).logIn({ listening: false });
  client.wire.socket.unref();
  for (let left = count; left > 0; left -= FILES_PER_OFFER) {
    const files = Array.from({ length: Math.min(left, FILES_PER_OFFER) }, () => {
      const words = Array.from({ length: WORDS_PER_NAME }, drawWord);
      if (random() < 0.01) names.push(words);
      const name = `the ${words.join(' ')}.${EXTENSIONS[Math.floor(random() * EXTENSIONS.length)]}`;
      return { hash: newHash(), name, size: 1 + Math.floor(random() * 2 ** 30) };
    });
    client.offer(...files);
    // An offer has no reply, but the answer to this request comes only once the offer is stored.
    await client.sources(newHash());
  }
}

/** Returns PostgreSQL's own counts of how the table of offers was read, and resets them. */
async function takeScans(url: string): Promise<{ byIndex: number; inOrder: number; rowsInOrder: number }> {
  await sleep(STATISTICS_DELAY_MS);
  return withConnection(url, async (database) => {
    const { rows } = await database.query(`
      select i.idx_scan::int as "byIndex", seq_scan::int as "inOrder", seq_tup_read::float8 as "rowsInOrder"
      from pg_stat_user_tables join pg_stat_user_indexes i using (relid) where indexrelname = 'offers_terms_idx'`);
    await database.query('select pg_stat_reset()');
    return rows[0];
  });
}

async function measure(client: Ed2kClient, query: () => Buffer, url: string): Promise<string[]> {
  const times: number[] = [];
  let results = 0;
  for (let count = 0; count < SEARCHES; count++) {
    const began = performance.now();
    results += (await client.search(query())).length;
    times.push(performance.now() - began);
  }
  times.sort((a, b) => a - b);
  const { byIndex, inOrder, rowsInOrder } = await takeScans(url);
  const percentiles = [0.5, 0.99].map((share) => (times[Math.floor(share * SEARCHES)] ?? 0).toFixed(1));
  const refused = client.messages.splice(0).filter((message) => message.startsWith('ERROR')).length;
  const counts = [results / SEARCHES, refused, byIndex, inOrder && rowsInOrder / inOrder];
  return [...percentiles, ...counts.map((count) => count.toFixed())];
}

const data = await mkdtemp(join(tmpdir(), 'partyline-bench-'));
const postgres = await EmbeddedPostgres.start(new DataFolder(data));
try {
  const settings = { data, databaseUrl: postgres.url, 'ed2k.softFiles': fileCount, 'ed2k.hardFiles': fileCount };
  const { child, ports } = await spawnServer(['core', 'ed2k'], settings);
  try {
    const port = ports.ed2k ?? 0;
    const began = performance.now();
    const portions = Array.from({ length: SHARERS }, () => Math.ceil(fileCount / SHARERS)).values();
    const offerAll = async (): Promise<void> => {
      for (const count of portions) await share(port, count);
    };
    await Promise.all(Array.from({ length: OFFERING_AT_ONCE }, offerAll));
    console.log(`${SHARERS} clients offered ${fileCount} files in ${((performance.now() - began) / 1000).toFixed()} s`);
    // Autovacuum would otherwise do this within a minute, in the middle of the measurement.
    await withConnection(postgres.url, (database) => database.query('vacuum analyze offers'));
    await takeScans(postgres.url);

    const client = await (await Ed2kClient.connect(port)).logIn({ listening: false });
    const rows = [['Search', 'Median ms', '99% ms', 'Results', 'Refused', 'By index', 'Rows read otherwise']];
    for (const [kind, query] of Object.entries(KINDS))
      rows.push([kind, ...(await measure(client, query, postgres.url))]);
    console.log(formatTable(rows));
  } finally {
    await child.stop();
  }
} finally {
  await postgres.stop();
  await rm(data, { recursive: true, force: true });
}
