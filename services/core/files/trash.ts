// The trash is a table of objects that nothing refers to any more. An object enters it in the transaction that deletes
// its last reference, so that a crash cannot leave it in the blob store for ever. `clean-up.ts` empties the trash.

import { refusalFor, type Sql } from '@partyline/db';
import { isBackupRunning } from './backup.ts';
import type { FilesContext } from './context.ts';

export async function trash(sql: Sql, objects: string[]): Promise<void> {
  if (objects.length === 0) return;
  await sql`insert into file_trash (object) select unnest(${objects}::text[]) on conflict do nothing`;
}

/**
 * Runs `release`, which deletes rows and returns their objects. Puts those objects in the trash and returns them.
 *
 * Deleting a row takes no disk space, but adding to the trash does. So on a full disk the objects are removed at once,
 * since otherwise their space could never be won back.
 */
export async function discard(context: FilesContext, release: (sql: Sql) => Promise<string[]>): Promise<string[]> {
  try {
    return await context.locked(async (sql) => {
      const objects = await release(sql);
      await trash(sql, objects);
      return objects;
    });
  } catch (error) {
    if (refusalFor(error)?.code !== 'full') throw error;
    const objects = await context.locked(async (sql) => {
      if (await isBackupRunning(sql)) throw error;
      return release(sql);
    });
    for (const object of objects) await context.store.remove(object);
    return objects;
  }
}
