// Computes the TTH and eD2k hashes of the library's files in the background.
//
// A process claims a blob by moving its `hash_after` into the future, and keeps doing so while it hashes. If the
// process dies, that time passes and another process claims the blob.

import { readPieces } from '@partyline/file-kit';
import { type Content, files } from '@partyline/model';
import type { FilesContext } from '../context.ts';
import { HashThread } from './hash-thread.ts';

const CHECK_MS = 5000;
const HOLD_SECONDS = 60;
const RENEW_MS = 20_000;

async function claimNextBlob({ sql }: FilesContext): Promise<Content | undefined> {
  const [blob] = await sql<Content>`
    update file_blobs set hash_after = now() + make_interval(secs => ${HOLD_SECONDS})
    where sha256 = (
      select sha256 from file_blobs where hash_after <= now() order by hash_after limit 1
      for no key update skip locked)
    returning sha256, size, pieces`;
  return blob;
}

async function hashBlob(context: FilesContext, thread: HashThread, { sha256, size, pieces }: Content): Promise<void> {
  const { core, store } = context;
  const holdFor = (seconds: number): Promise<unknown> => context.sql`
    update file_blobs set hash_after = now() + make_interval(secs => ${seconds})
    where sha256 = ${sha256} and tth is null`;

  async function* whileHeld(): AsyncGenerator<Buffer> {
    let renewedAt = Date.now();
    for await (const bytes of readPieces(store, pieces)) {
      if (core.runtime.stopping) return;
      yield bytes;
      if (Date.now() - renewedAt < RENEW_MS) continue;
      renewedAt = Date.now();
      await holdFor(HOLD_SECONDS);
    }
  }

  const hashes = await thread.hash(whileHeld(), size);
  if (!hashes) return void (await holdFor(0));
  const { tth, tthLeaves, ed2k, ed2kParts } = hashes;
  await context.locked(async (sql, announce) => {
    await sql`
      update file_blobs
      set tth = ${tth}, tth_leaves = ${tthLeaves}, ed2k = ${ed2k}, ed2k_parts = ${ed2kParts}, hash_after = null
      where sha256 = ${sha256}`;
    const holders = await sql<{ id: string }>`select id from file_entries where data_hash = ${sha256} limit 1000`;
    await announce(...holders.map(({ id }) => id));
  });
}

export function hashInBackground(context: FilesContext): void {
  const { core } = context;
  let thread: HashThread | undefined;
  let usedAt = 0;
  core.runtime.onStop(() => thread?.close());

  const check = core.every(CHECK_MS, 'hashing files', async () => {
    if (thread && Date.now() - usedAt > CHECK_MS) await stopThread();
    while (!core.runtime.stopping) {
      const blob = await claimNextBlob(context);
      if (!blob) return;
      thread ??= new HashThread();
      await hashBlob(context, thread, blob).catch((error) => {
        core.runtime.report(error, `hashing the blob ${blob.sha256}`);
        return stopThread();
      });
      usedAt = Date.now();
    }
  });
  const stopThread = async (): Promise<void> => {
    await thread?.close();
    thread = undefined;
  };
  core.runtime.onStop(core.bus.subscribe(files.changed, check));
}
