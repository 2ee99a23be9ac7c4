// Whether an upload may go where it is meant to, and how large it may be.

import type { Sql } from '@partyline/db';
import { diskFull } from '@partyline/file-kit';
import { checkFileName, Refusal, type UploadRequest, type UploadTarget } from '@partyline/model';
import type { Access } from './access.ts';
import type { Files } from './context.ts';
import { checkPath, keyOf, splitPath } from './paths.ts';
import { MIB } from './settings.ts';
import { type Node, nameTaken, Tree } from './tree.ts';

interface Place {
  /** Of the folder, or of the attachment. */
  id: string;
  name: string;
  key: Buffer;
  folder?: Node;
  replaces?: Node;
}

export function nameOf(target: UploadTarget): string {
  return 'path' in target ? splitPath(target.path).name : target.name;
}

/** Asked when an upload begins, and again when it ends. By then its folder may have moved, so that goes by id. */
export async function placeFor(context: Files, sql: Sql, request: UploadRequest, folderId?: string): Promise<Place> {
  const { target } = request;
  const access = context.access(request.actor);
  const name = nameOf(target);
  checkFileName(name);
  const key = keyOf([name]);
  if ('attachmentId' in target) {
    access.require('attach');
    const [sent] = await sql`select from file_attachments where id = ${target.attachmentId}`;
    if (sent) throw new Refusal('conflict', 'That file has been uploaded already');
    return { id: target.attachmentId, name, key };
  }

  const tree = new Tree(sql, access);
  access.require('upload');
  const folder = folderId ? await tree.byId(folderId) : await tree.destination(target.path.slice(0, -1));
  if (!folder) throw new Refusal('not-found', 'The folder has been deleted');
  tree.requireUploadTo(folder);
  checkPath([...folder.path, name]);
  const replaces = await tree.at([...folder.path, name]);
  if (replaces) {
    if (!target.replace || replaces.folder_kind) throw nameTaken(name);
    access.require('deleteFile');
    tree.visible(replaces);
  }
  return { id: folder.id, name, key, folder, replaces };
}

/** Refuses a size that is over a limit. Returns the largest that is not. */
export async function checkSize(
  context: Files,
  sql: Sql,
  { actor, target }: UploadRequest,
  place: Pick<Place, 'id' | 'key'>,
  size: number,
): Promise<number> {
  const { fileMib, attachmentMib, quotaMib } = context.settings;
  if (!Number.isInteger(size) || size < 0) throw new Refusal('invalid', 'That is not the size of a file');
  const limitMib = 'path' in target ? fileMib : attachmentMib;
  const limit = Math.floor(limitMib * MIB);
  if (size > limit) throw new Refusal('too-large', `A file can be at most ${limitMib} MiB`);
  const { owner, hasQuota } = context.access(actor);
  if (!hasQuota) return limit;

  const [row] = await sql<{ used: number }>`
    select coalesce(sum(bytes), 0)::bigint as used from (
      select bytes from file_entries where owner = ${owner}
      union all select bytes from file_attachments where owner = ${owner}
      union all select bytes from file_uploads
        where owner = ${owner} and not (place_id = ${place.id} and key = ${place.key})) held`;
  const left = Math.floor(quotaMib * MIB) - (row?.used ?? 0);
  if (size > left) throw new Refusal('full', `That would take you over your quota of ${quotaMib} MiB`);
  return Math.min(limit, left);
}

/** Folders and empty files take no bytes of a quota, but each is a row and a line in every listing. */
export async function checkEntryCount({ settings }: Files, sql: Sql, { owner, hasQuota }: Access): Promise<void> {
  if (!hasQuota) return;
  const [last] = await sql`
    select from (select from file_entries where owner = ${owner} union all select from file_attachments where owner = ${owner}) as held
    offset ${settings.quotaFiles - 1} limit 1`;
  if (last)
    throw new Refusal('full', `That would take you over your quota of ${settings.quotaFiles} files and folders`);
}

/** The database often shares the disk, and chat must go on. */
export async function spareBytes({ store, settings }: Files): Promise<number> {
  return (await store.freeBytes()) - settings.keepFreeMib * MIB;
}

export async function checkDisk(context: Files, needed: number): Promise<void> {
  if (needed > (await spareBytes(context))) throw diskFull();
}

/** Refuses what beginning the upload would refuse. */
export async function checkUpload(context: Files, request: UploadRequest): Promise<void> {
  const place = await placeFor(context, context.sql, request);
  await checkSize(context, context.sql, request, place, request.size ?? 0);
  await checkDisk(context, request.resume ? 0 : (request.size ?? 0));
}
