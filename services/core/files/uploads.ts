// Serves uploads. An edge begins one, claims it as its only writer, writes the bytes to the blob store while it reports
// progress, and then finishes or cancels it.
//
// - An owner has at most one unfinished upload to each target. Beginning another supersedes it.
// - Each attempt has its own id and its own objects, so a superseded writer can spoil nothing. An attempt that resumes
//   takes over the pieces of the earlier ones.
// - A file appears in the library only when its upload finishes, which checks rights and quota again.
// - The bus may repeat `begin` and `finish`. A repeat finds its own work by the upload's id.

import { isUuid } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import {
  type Content,
  type FileDetails,
  type Piece,
  type PlannedUpload,
  Refusal,
  sizeOfPieces,
  type UploadRequest,
  uploads,
} from '@partyline/model';
import type { FilesContext } from './context.ts';
import { insertEntry } from './entries.ts';
import { keyOf } from './paths.ts';
import { discard } from './trash.ts';
import { Tree } from './tree.ts';
import { deleteUploads, dropUploads, type Pieces, receivedPieces, sizesOf, type UploadRow } from './upload-rows.ts';
import { checkDisk, checkEntryCount, checkSize, checkUpload, nameOf, placeFor, spareBytes } from './upload-rules.ts';

const MAX_PIECES = 1000;
const DAY_MS = 86_400_000;

type Finished = FileDetails & { id: string; data: Content; resource: Content | null };

async function uploadRow(sql: Sql, id: string): Promise<UploadRow> {
  const [row] = isUuid(id) ? await sql<UploadRow>`select * from file_uploads where id = ${id}` : [];
  if (!row) throw new Refusal('not-found', 'That upload has ended, or was begun again');
  return row;
}

async function begin(context: FilesContext, id: string, request: UploadRequest): Promise<PlannedUpload> {
  const { owner } = context.access(request.actor);
  const place = await placeFor(context, context.sql, request);
  const latestAttempt = (sql: Sql): Promise<UploadRow[]> =>
    sql`select * from file_uploads where owner = ${owner} and place_id = ${place.id} and key = ${place.key}`;

  // The store may be slow, so it is asked before the lock is taken.
  const [seen] = await latestAttempt(context.sql);
  const earlier: Pieces =
    seen && request.resume ? await receivedPieces(context.store, seen) : { data: [], resource: [] };
  const pieces = [...earlier.data, ...earlier.resource];
  if (pieces.length > MAX_PIECES) throw new Refusal('invalid', 'That upload was resumed too often; begin it anew');
  const received = sizeOfPieces(pieces);
  const bytes = Math.max(request.size ?? 0, received);
  await checkSize(context, context.sql, request, place, request.size ?? 0);
  await checkEntryCount(context, context.sql, context.access(request.actor));
  await checkDisk(context, bytes - received);

  return context.locked(async (sql) => {
    const [previous] = await latestAttempt(sql);
    if (previous?.id === id) return { id, received: sizesOf(previous.earlier) };
    if (previous?.id !== seen?.id) throw new Refusal('conflict', 'That file is being uploaded already');
    await checkSize(context, sql, request, place, bytes);
    await dropUploads(sql, previous ? [previous] : [], pieces);
    const surplus = await sql<{ id: string }>`
      select id from file_uploads where owner = ${owner}
      order by touched_at desc offset ${context.settings.unfinishedUploads - 1}`;
    await dropUploads(sql, surplus);
    await sql`
      insert into file_uploads (id, owner, place_id, key, request, earlier, bytes)
      values (${id}, ${owner}, ${place.id}, ${place.key}, ${json(request)}, ${json(earlier)}, ${bytes})`;
    return { id, received: sizesOf(earlier) };
  });
}

/** Stores a blob, and returns the pieces that it took over: none if the same content was stored already. */
async function storeBlob(sql: Sql, content: Content | null): Promise<Piece[]> {
  if (!content) return [];
  const { sha256, size, pieces } = content;
  const added = await sql`
    insert into file_blobs (sha256, size, pieces) values (${sha256}, ${size}, ${json(pieces)})
    on conflict do nothing returning sha256`;
  return added.length > 0 ? pieces : [];
}

function finish(context: FilesContext, { id, data, resource, ...details }: Finished): Promise<void> {
  return context.locked(async (sql, announce) => {
    const [repeated] = await sql`
      select from file_entries where id = ${id} union all select from file_attachments where upload_id = ${id}`;
    if (repeated) return;
    const { request, place_id } = await uploadRow(sql, id);
    const { owner } = context.access(request.actor);
    const place = await placeFor(context, sql, request, place_id);
    const bytes = data.size + (resource?.size ?? 0);
    await checkSize(context, sql, request, place, bytes);
    await dropUploads(sql, [{ id }], [...(await storeBlob(sql, data)), ...(await storeBlob(sql, resource))]);

    if (!place.folder) {
      const expiresAt = new Date(Date.now() + context.settings.attachmentDays * DAY_MS);
      await sql`
        insert into file_attachments (id, upload_id, name, data_hash, owner, bytes, expires_at)
        values (${place.id}, ${id}, ${place.name}, ${data.sha256}, ${owner}, ${bytes}, ${expiresAt})`;
      return;
    }

    const { replaces } = place;
    if (replaces) await announce(replaces.id);
    // The old file gives up its key for one that no path has. It is deleted once its aliases point to the new file.
    if (replaces) await sql`update file_entries set key = ${Buffer.of(255)} where id = ${replaces.id}`;
    const file = { id, dataHash: data.sha256, resourceHash: resource?.sha256, uploader: request.actor.user.name };
    await insertEntry(sql, place.folder, place.name, { comment: replaces?.comment, ...details, ...file, owner, bytes });
    if (replaces) {
      await sql`update file_entries set target_id = ${id} where target_id = ${replaces.id}`;
      await sql`delete from file_entries where id = ${replaces.id}`;
    }
    await sql`update file_blobs set hash_after = now() where sha256 = ${data.sha256} and tth is null and hash_after is null`;
    await announce(id);
  });
}

async function cancel(context: FilesContext, id: string): Promise<void> {
  const objects = await discard(context, (sql) => deleteUploads(sql, [{ id }]));
  // When the disk is nearly full the objects go at once, since the database may need the space before a clean-up.
  if ((await spareBytes(context)) < 0) for (const object of objects) await context.store.remove(object);
}

export function serveUploads(context: FilesContext): void {
  const { core, sql } = context;

  core.serve(uploads.check, (request) => checkUpload(context, request));
  core.serve(uploads.begin, ({ id, ...request }) => begin(context, id, request));
  core.serve(uploads.finish, async (finished) => {
    const [row] = await sql<UploadRow>`select * from file_uploads where id = ${finished.id}`;
    if (row) await context.checkStanding(row.request.actor, row.begun_at);
    await finish(context, finished);
  });
  core.serve(uploads.cancel, ({ id }) => cancel(context, id));

  core.serve(uploads.claim, async ({ id, writerId }) => {
    const { request, earlier, place_id, key } = await uploadRow(sql, id);
    const [claimed] = await sql`
      update file_uploads set writer_id = ${writerId}, touched_at = now()
      where id = ${id} and coalesce(writer_id, ${writerId}) = ${writerId} returning id`;
    if (!claimed) throw new Refusal('conflict', 'That upload has been started already');
    const allowed = await checkSize(context, sql, request, { id: place_id, key }, 0);
    // The disk caps the size too, or an upload of unknown length could use up the reserve between two reports.
    const fitting = sizeOfPieces([...earlier.data, ...earlier.resource]) + Math.max(0, await spareBytes(context));
    return { earlier, room: Math.min(allowed, fitting), diskIsTighter: fitting < allowed };
  });

  core.serve(uploads.progress, async ({ id, bytes }) => {
    const { request, place_id, key, begun_at } = await uploadRow(sql, id);
    await context.checkStanding(request.actor, begun_at);
    await checkSize(context, sql, request, { id: place_id, key }, bytes);
    await checkDisk(context, 0);
    await sql`update file_uploads set bytes = greatest(bytes, ${bytes}), touched_at = now() where id = ${id}`;
  });

  core.serve(uploads.unfinished, async ({ actor, ...where }) => {
    const access = context.access(actor);
    const target = 'target' in where ? where.target : { path: [...where.folder, ''] };
    const placeId =
      'path' in target ? (await new Tree(sql, access).destination(target.path.slice(0, -1))).id : target.attachmentId;
    const key = 'target' in where ? keyOf([nameOf(target)]) : null;
    const rows = await sql<UploadRow>`
      select * from file_uploads
      where owner = ${access.owner} and place_id = ${placeId} and key = coalesce(${key}, key) order by key`;
    return Promise.all(
      rows.map(async (row) => ({
        id: row.id,
        name: nameOf(row.request.target),
        received: sizesOf(await receivedPieces(context.store, row)),
        modifiedAt: row.touched_at,
      })),
    );
  });
}
