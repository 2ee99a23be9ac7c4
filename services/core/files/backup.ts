// The backup command uses this to find the objects that it must copy, and to keep the clean-up away from them.

import type { Sql } from '@partyline/db';
import type { Piece } from '@partyline/model';

const BACKUP_LOCK = 0x50_4c_42_4b;

/** A backup leaves out this table, because the objects of unfinished uploads are still growing. */
export const UNFINISHED_UPLOADS = 'file_uploads';

/** Returns the pieces of every finished file. The clean-up removes no object until the caller's transaction ends. */
export async function holdStoredPieces(sql: Sql): Promise<Piece[]> {
  await sql`select pg_advisory_xact_lock_shared(${BACKUP_LOCK})`;
  return sql<Piece>`select distinct object, piece.size from file_blobs, json_to_recordset(pieces) as piece(object text, size bigint)`;
}

export async function isBackupRunning(sql: Sql): Promise<boolean> {
  const [lock] = await sql<{ free: boolean }>`select pg_try_advisory_xact_lock(${BACKUP_LOCK}) as free`;
  return !lock?.free;
}
