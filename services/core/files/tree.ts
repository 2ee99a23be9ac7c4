// Finds entries in the library's tree on behalf of one actor.
//
// - Rights depend on where an entry really is, whichever aliases led to it.
// - An alias never points to another alias.
// - `at`, `byId`, `follow` and `destination` check no rights. `find`, `real`, `resolve` and `openFolder` refuse what a
//   drop box hides from the actor.

import { isUuid } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { type FilePath, type FileRef, type FolderKind, type Native, Refusal } from '@partyline/model';
import type { Access } from './access.ts';
import { checkPath, keyOf } from './paths.ts';

export const ROOT_ID = '00000000-0000-0000-0000-000000000000';

interface Row {
  id: string;
  parent_id: string | null;
  path: FilePath;
  key: Buffer;
  folder_kind: FolderKind | null;
  target_id: string | null;
  comment: string;
  native: Native;
}

export interface Node extends Row {
  /** The kinds of all the folders above this entry. */
  within: FolderKind[];
}

export function noSuchFile(): Refusal {
  return new Refusal('not-found', 'There is no such file or folder');
}

export function nameTaken(name: string): Refusal {
  return new Refusal('conflict', `There already is a file or folder called ${name}`);
}

/** Returns whether a folder is a drop box or lies in one, so that its content is hidden. */
function hidesContent(folder: Node): boolean {
  return [...folder.within, folder.folder_kind].includes('dropbox');
}

export class Tree {
  constructor(
    private readonly sql: Sql,
    private readonly access: Access,
  ) {}

  /** Returns the entry itself, which may be an alias. An entry that the actor may not see is refused as missing. */
  async find(ref: FileRef): Promise<Node> {
    if ('path' in ref) return this.visible(await this.at(ref.path));
    if ('id' in ref) return this.visible(await this.byId(ref.id));
    const [row] = await this.sql<{ id: string }>`
      select e.id from file_blobs join file_entries e on data_hash = sha256
      where (tth = ${'tth' in ref ? plainHash(ref.tth).toUpperCase() : null}
          or ed2k = ${'ed2k' in ref ? plainHash(ref.ed2k).toLowerCase() : null})
        and (${this.access.seesHidden} or not exists (
          select from file_entries box
          where box.folder_kind = 'dropbox' and e.key > box.key and e.key < box.key || '\\xff'::bytea))
      order by e.key limit 1`;
    return this.visible(row && (await this.byId(row.id)));
  }

  /** Returns the target if the entry is an alias, and otherwise the entry. */
  async real(node: Node): Promise<Node> {
    return this.visible(await this.follow(node));
  }

  async resolve(ref: FileRef): Promise<Node> {
    return this.real(await this.find(ref));
  }

  /** Returns the folder at a path, provided that the actor may see its content. */
  async openFolder(path: FilePath): Promise<Node> {
    const folder = await this.resolve({ path });
    if (!folder.folder_kind) throw new Refusal('invalid', `${path.at(-1)} is not a folder`);
    if (hidesContent(folder)) this.access.require('viewDropBoxes');
    return folder;
  }

  /** Returns the folder at a path, for putting something into it. It may be inside a drop box. */
  async destination(path: FilePath): Promise<Node> {
    const folder = await this.follow(await this.at(path));
    if (!folder?.folder_kind) throw new Refusal('not-found', `There is no folder /${path.join('/')}`);
    return folder;
  }

  requireUploadTo(folder: Node): void {
    this.access.require('upload');
    if ([...folder.within, folder.folder_kind].every((kind) => kind === 'plain')) this.access.require('uploadAnywhere');
  }

  visible(node: Node | undefined): Node {
    if (!node || (node.within.includes('dropbox') && !this.access.seesHidden)) throw noSuchFile();
    return node;
  }

  async follow(node: Node | undefined): Promise<Node | undefined> {
    return node?.target_id ? this.byId(node.target_id) : node;
  }

  async byId(id: string): Promise<Node | undefined> {
    if (!isUuid(id)) return undefined;
    const [row] = await this.sql<{ path: FilePath }>`select path from file_entries where id = ${id}`;
    const node = row && (await this.#deepest(row.path));
    return node?.id === id ? node : undefined;
  }

  /**
   * Returns the entry at a path. Aliases on the way are followed, but not one at the end. Each step uses up a name of
   * the path, so the recursion ends.
   */
  async at(path: FilePath): Promise<Node | undefined> {
    checkPath(path);
    const node = await this.#deepest(path);
    if (!node || node.path.length === path.length) return node;
    const target = node.target_id ? await this.byId(node.target_id) : undefined;
    return target && this.at([...target.path, ...path.slice(node.path.length)]);
  }

  /** Returns the last entry that exists along a path. */
  async #deepest(path: FilePath): Promise<Node | undefined> {
    const keys = [keyOf([]), ...path.map((_, depth) => keyOf(path.slice(0, depth + 1)))];
    const rows = await this.sql<Row>`
      select id, parent_id, path, key, folder_kind, target_id, comment, native
      from file_entries where key = any(${keys}::bytea[]) order by key`;
    const last = rows.pop();
    return last && { ...last, within: rows.flatMap((row) => row.folder_kind ?? []) };
  }
}

function plainHash(text: string): string {
  return /^\w+$/.test(text) ? text : '';
}
