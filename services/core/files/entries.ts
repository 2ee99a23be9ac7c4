// Inserts the rows of files, folders and aliases, and reads them back as the model's `FileEntry`.

import { acceptNative, acceptRemark } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import type { FileDetails, FileEntry, FolderKind } from '@partyline/model';
import type { Access } from './access.ts';
import { checkPath, keyOf } from './paths.ts';
import { type Node, noSuchFile } from './tree.ts';

interface NewEntry extends FileDetails {
  id: string;
  folderKind?: FolderKind;
  targetId?: string;
  dataHash?: string;
  resourceHash?: string;
  owner?: string;
  bytes?: number;
  uploader?: string;
}

/** Returns a file's date, clamped to the years 1900 to 9999, since clients may send any number. */
export function acceptTime(ms: number | null | undefined): Date | undefined {
  if (ms === undefined || ms === null) return undefined;
  return new Date(Math.min(Math.max(ms, Date.UTC(1900, 0)), Date.UTC(9999, 0)));
}

export async function insertEntry(sql: Sql, folder: Node, name: string, entry: NewEntry): Promise<void> {
  const path = [...folder.path, name.normalize('NFC')];
  checkPath(path);
  const modifiedAt = acceptTime(entry.modifiedAt) ?? new Date();
  await sql`
    insert into file_entries (id, parent_id, path, key, folder_kind, target_id, data_hash, resource_hash,
                              owner, bytes, uploader, comment, native, created_at, modified_at)
    values (${entry.id}, ${folder.id}, ${path}, ${keyOf(path)}, ${entry.folderKind}, ${entry.targetId},
            ${entry.dataHash}, ${entry.resourceHash}, ${entry.owner}, ${entry.bytes ?? 0}, ${entry.uploader},
            ${acceptRemark('A comment', entry.comment ?? '')}, ${json(acceptNative(entry.native) ?? {})},
            ${acceptTime(entry.createdAt) ?? modifiedAt}, ${modifiedAt})`;
}

/** Returns these entries as the actor sees them, in the order of their keys. */
export function describeAll(sql: Sql, access: Access, ids: string[]): Promise<FileEntry[]> {
  return sql<FileEntry>`
    select e.id, coalesce(e.path[cardinality(e.path)], '') as name, e.path, e.comment, e.uploader,
           case when real.folder_kind is null then 'file' else 'folder' end as kind,
           case when e.target_id is not null then real.path end as "aliasOf",
           real.folder_kind as "folderKind", real.native,
           real.created_at as "createdAt", real.modified_at as "modifiedAt",
           case when real.folder_kind is null or (real.folder_kind = 'dropbox' and not ${access.seesHidden}) then 0
                else (select count(*) from file_entries where parent_id = real.id) end as items,
           coalesce(data.size, 0) as size, coalesce(resource.size, 0) as "resourceSize",
           data.sha256, data.tth, data.ed2k
    from file_entries e
    join file_entries real on real.id = coalesce(e.target_id, e.id)
    left join file_blobs data on data.sha256 = real.data_hash
    left join file_blobs resource on resource.sha256 = real.resource_hash
    where e.id = any(${ids}::uuid[]) order by e.key`;
}

export async function describe(sql: Sql, access: Access, id: string): Promise<FileEntry> {
  const [entry] = await describeAll(sql, access, [id]);
  if (!entry) throw noSuchFile();
  return entry;
}
