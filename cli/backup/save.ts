import type { Writable } from 'node:stream';
import { readSnapshot, type Snapshot, visitDatabase } from '@partyline/db';
import { openBlobStore, readPieces } from '@partyline/file-kit';
import { type Runtime, StartupError } from '@partyline/runtime';
import { holdStoredPieces, UNFINISHED_UPLOADS } from '../../services/core/files/backup.ts';
import { type Entry, entryOf, writeArchive } from './archive.ts';
import { manifestOf } from './manifest.ts';
import { currentSecrets, type Secrets } from './secrets.ts';

/** Writes a backup. It reads one snapshot of the database, so the server may be running. */
export async function save(runtime: Runtime, output: Writable): Promise<void> {
  const { settings, data } = runtime;
  const secrets = await currentSecrets(runtime);
  if (!secrets.has('secret')) {
    throw new StartupError(`There is no secret in ${data.root}. Give the server's own --data or PARTYLINE_SECRET.`);
  }
  const write = (snapshot: Snapshot): Promise<void> => writeArchive(entries(runtime, secrets, snapshot), output);
  await visitDatabase(settings.databaseUrl, data, (url) => readSnapshot(url, write), { writing: false });
}

async function* entries(runtime: Runtime, secrets: Secrets, { outline, sql, rows }: Snapshot): AsyncGenerator<Entry> {
  const pieces = await holdStoredPieces(sql);
  yield manifestOf(outline);
  for (const [name, content] of secrets) yield entryOf(`secrets/${name}`, content);
  for (const table of Object.keys(outline.tables)) {
    if (table === UNFINISHED_UPLOADS) continue;
    let number = 0;
    for await (const portion of rows(table)) yield entryOf(`tables/${table}/${++number}`, portion);
  }
  const store = openBlobStore(runtime);
  for (const piece of pieces)
    yield { name: `blobs/${piece.object}`, size: piece.size, content: readPieces(store, [piece]) };
}
