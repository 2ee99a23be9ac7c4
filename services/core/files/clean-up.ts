// Frees storage in two steps. The first deletes expired and unreferenced rows and puts their objects in the trash. The
// second removes objects from the blob store once they have been in the trash for a while.
//
// Rows are deleted under the lock that finishing an upload takes, and an object's name is never used again. So an
// upload of known content either finds its blob and refers to it, or finds none and keeps its own objects.

import type { Piece } from '@partyline/model';
import { isBackupRunning } from './backup.ts';
import type { FilesContext } from './context.ts';
import { discard } from './trash.ts';
import { deleteUploads } from './upload-rows.ts';

const BATCH = 1000;

/** Deletes one batch of expired and unreferenced rows. Returns whether there may be more. */
async function dropUnreferenced(context: FilesContext): Promise<boolean> {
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

/**
 * Removes one batch of objects that have been in the trash long enough, and returns whether there may be more. The
 * delay lets downloads end, and lets the writer of a superseded upload notice that it must stop.
 */
async function emptyTrash({ core, sql, store, settings }: FilesContext): Promise<boolean> {
  const due = await sql<{ object: string }>`
    select object from file_trash where since < now() - make_interval(secs => ${settings.cleanUpSeconds}) limit ${BATCH}`;
  // The order matters: a backup that begins after this check cannot need objects that were in the trash before it.
  if (due.length === 0 || (await isBackupRunning(sql))) return false;
  for (const { object } of due) {
    if (core.runtime.stopping) return false;
    await store.remove(object);
    await sql`delete from file_trash where object = ${object}`;
  }
  return due.length === BATCH;
}

export function cleanUpRegularly(context: FilesContext): void {
  const { core, settings } = context;
  core.every(settings.cleanUpSeconds * 1000, 'cleaning up files', async () => {
    for (const step of [dropUnreferenced, emptyTrash]) {
      for (let more = true; more && !core.runtime.stopping; ) more = await step(context);
    }
  });
}
