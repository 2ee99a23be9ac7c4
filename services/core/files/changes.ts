// Serves the changes to the library's tree other than uploads: new folders and aliases, updates and removals.

import { acceptNative, acceptRemark, isUuid } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import { type EntryChange, type FolderKind, files, Refusal } from '@partyline/model';
import type { Access } from './access.ts';
import type { FilesContext } from './context.ts';
import { acceptTime, describe, insertEntry } from './entries.ts';
import {
  checkPath,
  isWithin,
  keyAfter,
  keyOf,
  kindByName,
  MAX_DEPTH,
  MAX_KEY_BYTES,
  pathTooLong,
  splitPath,
} from './paths.ts';
import { type Node, nameTaken, ROOT_ID, Tree } from './tree.ts';
import { checkEntryCount } from './upload-rules.ts';

/** Returns the word that ends the names of the rights over an entry. An alias counts as whatever it points to. */
async function rightSuffix(tree: Tree, node: Node): Promise<'File' | 'Folder'> {
  return (await tree.real(node)).folder_kind ? 'Folder' : 'File';
}

/** Moves an entry into `folder` under `name`, and rewrites the path and key of everything below it. */
async function relocate(sql: Sql, tree: Tree, node: Node, folder: Node, name: string): Promise<void> {
  if (isWithin(folder.key, node.key)) throw new Refusal('invalid', 'A folder cannot be moved into itself');
  const path = [...folder.path, name];
  checkPath(path);
  if (((await tree.at(path)) ?? node).id !== node.id) throw nameTaken(name);
  const key = keyOf(path);
  const [tooLong] = await sql`
    select from file_entries where key >= ${node.key} and key < ${keyAfter(node.key)}
      and (length(key) > ${MAX_KEY_BYTES + node.key.length - key.length}
        or cardinality(path) > ${MAX_DEPTH + node.path.length - path.length}) limit 1`;
  if (tooLong) throw pathTooLong();
  await sql`
    update file_entries
    set path = ${path}::text[] || path[${node.path.length + 1}:],
        key = ${key}::bytea || substring(key from ${node.key.length + 1}::int),
        parent_id = case when id = ${node.id} then ${folder.id} else parent_id end
    where key >= ${node.key} and key < ${keyAfter(node.key)}`;
}

/** Returns a folder's kind after a change. A new name changes it only if the name implies another kind than the old. */
function kindAfter(node: Node, { name, folderKind }: EntryChange): FolderKind | null {
  if (!node.folder_kind) {
    if (folderKind) throw new Refusal('invalid', 'Only a folder can be an upload folder or a drop box');
    return null;
  }
  const impliesOtherKind = name !== undefined && kindByName(name) !== kindByName(node.path.at(-1) ?? '');
  return folderKind ?? (impliesOtherKind ? kindByName(name) : node.folder_kind);
}

async function update(sql: Sql, access: Access, id: string, change: EntryChange): Promise<void> {
  const tree = new Tree(sql, access);
  const node = await tree.find({ id });
  const suffix = await rightSuffix(tree, node);
  const oldName = node.path.at(-1) ?? '';
  const name = change.name?.normalize('NFC') ?? oldName;
  const folder = await tree.destination(change.folder ?? node.path.slice(0, -1));
  const moved = folder.id !== (node.parent_id ?? ROOT_ID);
  const kind = kindAfter(node, change);
  const comment = acceptRemark('A comment', change.comment ?? node.comment);
  const { native, createdAt, modifiedAt } = change;

  if (moved) access.require(`move${suffix}`);
  if (name !== oldName || kind !== node.folder_kind) access.require(`rename${suffix}`);
  if (kind !== node.folder_kind && node.folder_kind === 'dropbox') access.require('viewDropBoxes');
  if (comment !== node.comment || (native ?? createdAt ?? modifiedAt) !== undefined) access.require(`comment${suffix}`);

  if (moved || name !== oldName) {
    if (id === ROOT_ID) throw new Refusal('invalid', 'The root folder cannot be renamed or moved');
    await relocate(sql, tree, node, folder, name);
  }
  await sql`
    update file_entries
    set folder_kind = ${kind}, comment = ${comment}, native = ${json(acceptNative({ ...node.native, ...native }))},
        created_at = coalesce(${acceptTime(createdAt)}, created_at),
        modified_at = coalesce(${acceptTime(modifiedAt)}, modified_at)
    where id = ${id}`;
}

export function serveChanges(context: FilesContext): void {
  const { core } = context;

  core.serve(files.makeFolder, ({ actor, path, uploading, ...entry }) =>
    context.locked(async (sql, announce) => {
      const access = context.access(actor);
      const tree = new Tree(sql, access);
      const { folder: folderPath, name } = splitPath(path);
      const folder = await tree.destination(folderPath);
      const existing = await tree.follow(await tree.at(path));
      if (uploading) tree.requireUploadTo(existing?.folder_kind ? existing : folder);
      else access.require('createFolder');
      if (existing) {
        if (existing.id !== entry.id && !(uploading && existing.folder_kind)) throw nameTaken(name);
        const shown = await describe(sql, access, existing.id);
        return existing.within.includes('dropbox') && !access.seesHidden ? { ...shown, items: 0, comment: '' } : shown;
      }
      await checkEntryCount(context, sql, access);
      await insertEntry(sql, folder, name, {
        ...entry,
        owner: access.owner,
        folderKind: entry.folderKind ?? kindByName(name),
      });
      await announce(entry.id);
      return describe(sql, access, entry.id);
    }),
  );

  core.serve(files.makeAlias, ({ actor, id, path, target }) =>
    context.locked(async (sql, announce) => {
      const access = context.access(actor);
      access.require('makeAlias');
      const tree = new Tree(sql, access);
      const { folder, name } = splitPath(path);
      const existing = await tree.at(path);
      if (existing && existing.id !== id) throw nameTaken(name);
      if (!existing) {
        const { id: targetId } = await tree.resolve({ path: target });
        await checkEntryCount(context, sql, access);
        await insertEntry(sql, await tree.destination(folder), name, { id, targetId, owner: access.owner });
        await announce(id);
      }
      return describe(sql, access, id);
    }),
  );

  core.serve(files.update, ({ actor, id, ...change }) =>
    context.locked(async (sql, announce) => {
      const access = context.access(actor);
      // The entry is announced twice: here for the path that it leaves, and below for the path that it gets.
      if (isUuid(id)) await announce(id);
      await update(sql, access, id, change);
      await announce(id);
      return describe(sql, access, id);
    }),
  );

  core.serve(files.remove, ({ actor, id }) =>
    context.locked(async (sql, announce) => {
      const access = context.access(actor);
      const tree = new Tree(sql, access);
      const node = await tree.byId(id);
      if (!node) return;
      access.require(`delete${await rightSuffix(tree, tree.visible(node))}`);
      if (id === ROOT_ID) throw new Refusal('invalid', 'The root folder cannot be deleted');
      await announce(id);
      await sql`delete from file_entries where key >= ${node.key} and key < ${keyAfter(node.key)}`;
    }),
  );
}
