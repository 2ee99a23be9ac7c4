// Objects that nothing refers to are noted in the database, so that no crash leaves one behind, and removed later.

import { refusalFor, type Sql } from '@partyline/db';
import { isBackupRunning } from './backup.ts';
import type { Files } from './context.ts';

export async function trash(sql: Sql, objects: string[]): Promise<void> {
  if (objects.length === 0) return;
  await sql`insert into file_trash (object) select unnest(${objects}::text[]) on conflict do nothing`;
}

/**
 * Trashes the objects whose rows `release` deletes, and returns them. Deleting a row takes no room, but noting an
 * object does. So on a full disk they are removed at once, or the room that they hold could never be won back.
 */
export async function discard(context: Files, release: (sql: Sql) => Promise<string[]>): Promise<string[]> {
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
