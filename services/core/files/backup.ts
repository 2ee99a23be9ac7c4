// What a backup needs to know about files.

import type { Sql } from '@partyline/db';
import type { Piece } from '@partyline/model';

const BACKUP_LOCK = 0x50_4c_42_4b;

/** The table that is left out, because its objects are still growing. */
export const UNFINISHED_UPLOADS = 'file_uploads';

/** Every object that a whole file needs. None leaves the store until the transaction ends. */
export async function holdStoredPieces(sql: Sql): Promise<Piece[]> {
  await sql`select pg_advisory_xact_lock_shared(${BACKUP_LOCK})`;
  return sql<Piece>`select distinct object, piece.size from file_blobs, json_to_recordset(pieces) as piece(object text, size bigint)`;
}

export async function isBackupRunning(sql: Sql): Promise<boolean> {
  const [lock] = await sql<{ free: boolean }>`select pg_try_advisory_xact_lock(${BACKUP_LOCK}) as free`;
  return !lock?.free;
}
