// Rows are dropped under the lock that finishing an upload takes, and an object's name is never used again.
// So an upload either finds a blob and holds it, or finds none and brings its own objects.

import type { Piece } from '@partyline/model';
import { isBackupRunning } from './backup.ts';
import type { Files } from './context.ts';
import { discard } from './trash.ts';
import { deleteUploads } from './upload-rows.ts';

const BATCH = 1000;

/** Returns whether there may be more. */
async function dropUnreferenced(context: Files): Promise<boolean> {
  let more = false;
  await discard(context, async (sql) => {
    await sql`delete from file_tickets where expires_at < now()`;
    await sql`delete from file_attachments where expires_at < now()`;
    const abandoned = await sql<{ id: string }>`
      select id from file_uploads
      where touched_at < now() - make_interval(secs => ${context.settings.resumeHours * 3600}) limit ${BATCH}`;
    const parts = await deleteUploads(sql, abandoned);
    const blobs = await sql<{ pieces: Piece[] }>`
      delete from file_blobs where sha256 in (
        select sha256 from file_blobs
        where not exists (select from file_entries where data_hash = sha256)
          and not exists (select from file_entries where resource_hash = sha256)
          and not exists (select from file_attachments where data_hash = sha256)
        limit ${BATCH})
      returning pieces`;
    more = abandoned.length === BATCH || blobs.length === BATCH;
    return [...parts, ...blobs.flatMap(({ pieces }) => pieces.map(({ object }) => object))];
  });
  return more;
}

/** The delay lets downloads end, and lets a superseded writer notice. Returns whether there may be more. */
async function emptyTrash({ core, sql, store, settings }: Files): Promise<boolean> {
  const due = await sql<{ object: string }>`
    select object from file_trash where since < now() - make_interval(secs => ${settings.cleanUpSeconds}) limit ${BATCH}`;
  // Asked second: a backup that begins after this cannot need what was trash before.
  if (due.length === 0 || (await isBackupRunning(sql))) return false;
  for (const { object } of due) {
    if (core.runtime.stopping) return false;
    await store.remove(object);
    await sql`delete from file_trash where object = ${object}`;
  }
  return due.length === BATCH;
}

export function cleanUpRegularly(context: Files): void {
  const { core, settings } = context;
  core.every(settings.cleanUpSeconds * 1000, 'cleaning up files', async () => {
    for (const step of [dropUnreferenced, emptyTrash]) {
      for (let more = true; more && !core.runtime.stopping; ) more = await step(context);
    }
  });
}
