// Decides whether an upload may go to its target, and how large it may be.

import type { Sql } from '@partyline/db';
import { diskFull } from '@partyline/file-kit';
import { checkFileName, Refusal, type UploadRequest, type UploadTarget } from '@partyline/model';
import type { Access } from './access.ts';
import type { FilesContext } from './context.ts';
import { checkPath, keyOf, splitPath } from './paths.ts';
import { MIB } from './settings.ts';
import { type Node, nameTaken, Tree } from './tree.ts';

/** Where an upload goes: under a name in a folder of the library, or to an attachment, which has no `folder`. */
interface Place {
  /** The id of the folder, or of the attachment. */
  id: string;
  name: string;
  key: Buffer;
  folder?: Node;
  replaces?: Node;
}

export function nameOf(target: UploadTarget): string {
  return 'path' in target ? splitPath(target.path).name : target.name;
}

/**
 * Returns where an upload goes, or refuses it. This is checked when the upload begins and again when it ends. The
 * folder may have moved in between, so the second check finds it by `folderId` instead of by path.
 */
export async function placeFor(
  context: FilesContext,
  sql: Sql,
  request: UploadRequest,
  folderId?: string,
): Promise<Place> {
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

/** Refuses a size that is over the limit for one file or over the actor's quota. Returns the largest allowed size. */
export async function checkSize(
  context: FilesContext,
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

/** Refuses one entry too many. Folders and empty files take no bytes of a quota, but each of them costs a row. */
export async function checkEntryCount(
  { settings }: FilesContext,
  sql: Sql,
  { owner, hasQuota }: Access,
): Promise<void> {
  if (!hasQuota) return;
  const [last] = await sql`
    select from (select from file_entries where owner = ${owner} union all select from file_attachments where owner = ${owner}) as held
    offset ${settings.quotaFiles - 1} limit 1`;
  if (last)
    throw new Refusal('full', `That would take you over your quota of ${settings.quotaFiles} files and folders`);
}

/** Returns how many bytes uploads may still take. A reserve stays free, since the database often shares the disk. */
export async function spareBytes({ store, settings }: FilesContext): Promise<number> {
  return (await store.freeBytes()) - settings.keepFreeMib * MIB;
}

export async function checkDisk(context: FilesContext, needed: number): Promise<void> {
  if (needed > (await spareBytes(context))) throw diskFull();
}

/** Refuses what beginning the upload would refuse. */
export async function checkUpload(context: FilesContext, request: UploadRequest): Promise<void> {
  const place = await placeFor(context, context.sql, request);
  await checkSize(context, context.sql, request, place, request.size ?? 0);
  await checkDisk(context, request.resume ? 0 : (request.size ?? 0));
}
