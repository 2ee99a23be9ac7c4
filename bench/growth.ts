// `npm run bench:growth`: what three jobs cost with a usual amount stored, and with ten times as much.
// See docs/performance.md.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedPostgres, withConnection } from '@partyline/db';
import { DataFolder, formatTable } from '@partyline/runtime';
import { Deployment, eventually, spawnServer } from '@partyline/testkit';
import { Ed2kClient, keyword } from '../test/clients/ed2k.ts';
import { RawXmpp } from '../test/clients/xmpp-raw.ts';
import { hashed } from '../test/files/web.ts';

const USUAL = { files: 1000, messages: 100_000 };
const REPEATS = 15;
const FIRST_MESSAGE_AT = Date.now() - 30 * 86_400_000;
const LOBBY = 'lobby@conference.localhost';

async function medianMs(job: (round: number) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < REPEATS; round++) {
    const start = performance.now();
    await job(round);
    times.push(performance.now() - start);
  }
  return times.sort((one, other) => one - other)[REPEATS >> 1] ?? 0;
}

/**
 * Fills the database by copying one file, one room message and one direct message, which is far quicker than sending
 * each.
 */
async function multiply(url: string, files: number, messages: number): Promise<void> {
  const second = `to_timestamp(${FIRST_MESSAGE_AT / 1000} + n)`;
  await withConnection(url, (db) =>
    db.query(`
      insert into file_blobs (sha256, size, pieces, tth, ed2k)
      select md5(n::text), size, pieces, upper(md5(n::text)), md5(n::text) from file_blobs, generate_series(1, ${files}) n;
      insert into file_entries (id, parent_id, path, key, data_hash, native, created_at, modified_at)
      select gen_random_uuid(), parent_id, array['f' || n], ('f' || n)::bytea || '\\x00', md5(n::text), native, now(), now()
      from file_entries, generate_series(1, ${files}) n where data_hash is not null;

      with sample as (delete from room_events returning *)
      insert into room_events (room_id, seq, at, kind, change, author_id)
      select room_id, 100 + n, ${second}, kind, change, author_id from sample, generate_series(1, ${messages}) n where kind = 'message';
      update rooms set head = 100 + ${messages};
      with sample as (delete from direct_messages returning *)
      insert into direct_messages (from_id, sent_seq, to_id, received_seq, at, message_id, from_name, to_name, text)
      select from_id, 100 + n, to_id, 100 + n, ${second}, message_id, from_name, to_name, text from sample, generate_series(1, ${messages}) n;
      update inboxes set head = 100 + ${messages}`),
  );
}

async function measure(factor: number): Promise<Record<string, number>> {
  const [files, messages] = [factor * USUAL.files, factor * USUAL.messages];
  const data = await mkdtemp(join(tmpdir(), 'partyline-growth-'));
  const postgres = await EmbeddedPostgres.start(new DataFolder(data));
  const start = async (): Promise<[Deployment, () => Promise<unknown>]> => {
    const { child, ports } = await spawnServer([], { data, databaseUrl: postgres.url });
    return [new Deployment([ports], ports.admin), () => child.stop()];
  };
  let [server, stop] = await start();
  try {
    await hashed(server, 'name0', 'content');
    await server.createAccount('ann');
    await server.admin('POST', '/rooms/lobby/messages', { text: 'x'.repeat(100) });
    await server.admin('POST', '/messages', { to: 'ann', text: 'x'.repeat(100) });
    await stop();
    await multiply(postgres.url, files, messages);
    [server, stop] = await start();

    const mule = await (await Ed2kClient.connect(server.port('ed2k'))).logIn({ listening: false });
    const findable = (word: string): Promise<void> =>
      eventually(async () => {
        if ((await mule.search(keyword(word))).length === 0) throw new Error(`${word} is not offered`);
      }, 120_000);
    await findable('f999');
    await sleep(5000);

    const ann = await RawXmpp.logIn(server, 'ann', { available: false });
    const since = new Date(FIRST_MESSAGE_AT + 1000 * 0.9 * messages).toISOString();
    const query = `<query xmlns='urn:xmpp:mam:2'><x xmlns='jabber:x:data' type='submit'><field var='start'><value>${since}</value></field></x></query>`;
    const readArchive = async (to?: string): Promise<void> => {
      await ann.iq('set', query, to);
      if (ann.unread.splice(0).length !== 50) throw new Error('The archive did not give 50 results');
    };
    const listAll = async (): Promise<void> => {
      for (let cursor: string | undefined = ''; cursor !== undefined; ) {
        const { next }: { next: string | null } = (await server.admin('GET', `/files?limit=500${cursor}`)).body;
        cursor = next === null ? undefined : `&cursor=${encodeURIComponent(next)}`;
      }
    };
    return {
      'listing all files, per 1,000': ((await medianMs(listAll)) * 1000) / files,
      'renaming a file, until eD2k finds it': await medianMs(async (round) => {
        await server.admin('PATCH', `/files/name${round}`, { name: `name${round + 1}` });
        await findable(`name${round + 1}`);
      }),
      "50 messages of a room's archive, by time": await medianMs(() => readArchive(LOBBY)),
      "50 messages of an account's archive, by time": await medianMs(() => readArchive()),
    };
  } finally {
    await stop();
    await postgres.stop();
    await rm(data, { recursive: true });
  }
}

const [usual, tenfold] = [await measure(1), await measure(10)];
const rows = Object.keys(usual).map((job) => [
  job,
  ...[usual, tenfold].map((figures) => `${figures[job]?.toFixed(1)} ms`),
]);
console.log(formatTable([['', 'usual', 'ten times as much'], ...rows]));
process.exit(0);
