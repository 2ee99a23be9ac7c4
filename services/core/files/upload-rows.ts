import type { Sql } from '@partyline/db';
import type { BlobStore } from '@partyline/file-kit';
import { FORKS, type Fork, type Piece, sizeOfPieces, type UploadRequest, uploadObject } from '@partyline/model';
import { trash } from './trash.ts';

export type Pieces = Record<Fork, Piece[]>;

export interface UploadRow {
  id: string;
  place_id: string;
  key: Buffer;
  request: UploadRequest;
  earlier: Pieces;
  writer_id: string | null;
  begun_at: number;
  touched_at: number;
}

export function sizesOf({ data, resource }: Pieces): Record<Fork, number> {
  return { data: sizeOfPieces(data), resource: sizeOfPieces(resource) };
}

/** Returns the pieces received so far. Whatever the writer adds later lies beyond the pieces' sizes and is ignored. */
export async function receivedPieces(store: BlobStore, { id, earlier }: UploadRow): Promise<Pieces> {
  const withLatest = async (fork: Fork): Promise<Piece[]> => {
    const object = uploadObject(id, fork);
    const size = await store.size(object);
    return size > 0 ? [...earlier[fork], { object, size }] : earlier[fork];
  };
  return { data: await withLatest('data'), resource: await withLatest('resource') };
}

/** Deletes the rows of these uploads, and returns every object that they may have written. */
export async function deleteUploads(sql: Sql, rows: { id: string }[]): Promise<string[]> {
  if (rows.length === 0) return [];
  const deleted = await sql<UploadRow>`
    delete from file_uploads where id = any(${rows.map(({ id }) => id)}::uuid[]) returning *`;
  return deleted.flatMap(({ id, earlier }) =>
    FORKS.flatMap((fork) => [uploadObject(id, fork), ...earlier[fork].map(({ object }) => object)]),
  );
}

/** Ends uploads. Their objects go to the trash, except those in `kept`, which a blob or a new attempt now holds. */
export async function dropUploads(sql: Sql, rows: { id: string }[], kept: Piece[] = []): Promise<void> {
  const objects = await deleteUploads(sql, rows);
  await trash(
    sql,
    objects.filter((object) => !kept.some((piece) => piece.object === object)),
  );
}
