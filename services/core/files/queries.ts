import { pageSize, storable, toPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import {
  type FileActor,
  type FileEntry,
  type FileFilter,
  type FilePath,
  type FileRef,
  type FileRight,
  files,
  type OpenFile,
  type Page,
  type PageRequest,
  Refusal,
} from '@partyline/model';
import type { Access } from './access.ts';
import type { FilesContext } from './context.ts';
import { describe, describeAll } from './entries.ts';
import { pathsBetween } from './journal.ts';
import { fold, keyAfter, keyOf } from './paths.ts';
import { type Node, noSuchFile, Tree } from './tree.ts';

const MAX_TERMS = 32;

type ListRequest = PageRequest & FileFilter & { actor: FileActor; path: FilePath };

/** Returns an entry as the actor sees it. `real` is the entry's own node, or its target's if it is an alias. */
async function lookUp(
  context: FilesContext,
  actor: FileActor,
  ref: FileRef,
  right: FileRight,
): Promise<{ entry: FileEntry; real: Node }> {
  const access = await context.accessToRead(actor);
  if (!access) throw noSuchFile();
  access.require(right);
  const tree = new Tree(context.sql, access);
  const node = await tree.find(ref);
  const real = await tree.real(node);
  return { entry: await describe(context.sql, access, node.id), real };
}

export async function openFile(context: FilesContext, actor: FileActor, ref: FileRef): Promise<OpenFile> {
  const { entry, real } = await lookUp(context, actor, ref, 'download');
  if (real.folder_kind) throw new Refusal('invalid', 'That is a folder');
  const [forks] = await context.sql<Omit<OpenFile, 'entry'>>`
    select (select to_json(b) from (select sha256, size, pieces from file_blobs where sha256 = data_hash) b) as data,
           (select to_json(b) from (select sha256, size, pieces from file_blobs where sha256 = resource_hash) b) as resource
    from file_entries where id = ${real.id}`;
  if (!forks) throw noSuchFile();
  return { entry, ...forks };
}

function terms(texts: string[] = [], asTerm = (text: string): string => text): Buffer[] {
  if (texts.length > MAX_TERMS) throw new Refusal('too-large', `A search can have at most ${MAX_TERMS} words`);
  return texts.map((text) => Buffer.from(asTerm(fold(storable(text)))));
}

async function listBelow(context: FilesContext, request: ListRequest, deep: boolean): Promise<Page<FileEntry>> {
  const access = await context.accessToRead(request.actor);
  if (!access) return { items: [], next: null };
  access.require('list');
  return context.core.db.readByIndex((sql) => readPage(sql, access, request, deep));
}

async function readPage(sql: Sql, access: Access, request: ListRequest, deep: boolean): Promise<Page<FileEntry>> {
  const { path, cursor = '', kind, minSize, maxSize } = request;
  const folder = await new Tree(sql, access).openFolder(path);
  const size = pageSize(request.limit);
  const endings = terms(request.extensions, (extension) => `.${extension}\0`);
  const rows = await sql<{ id: string }>`
    select e.id from file_entries e
    join file_entries real on real.id = coalesce(e.target_id, e.id)
    left join file_blobs data on data.sha256 = real.data_hash
    where e.key > ${Buffer.concat([folder.key, Buffer.from(cursor, 'base64url')])} and e.key < ${keyAfter(folder.key)}
      and (${deep} or e.parent_id = ${folder.id})
      and (${access.seesHidden} or not exists (
        select from file_entries box where box.folder_kind = 'dropbox' and (
          e.key > box.key and e.key < box.key || '\\xff'::bytea or
          real.key > box.key and real.key < box.key || '\\xff'::bytea)))
      and (${kind}::text is null or (real.folder_kind is null) = (${kind} = 'file'))
      and (${minSize}::numeric is null or data.size >= ${minSize}::numeric)
      and (${maxSize}::numeric is null or data.size <= ${maxSize}::numeric)
      and not exists (select from unnest(${terms(request.words)}::bytea[]) word where position(word in e.key) = 0)
      and not exists (select from unnest(${terms(request.without)}::bytea[]) word where position(word in e.key) > 0)
      and (${endings.length === 0} or exists (
        select from unnest(${endings}::bytea[]) ending
        where substring(e.key from length(e.key) - length(ending) + 1) = ending))
    order by e.key limit ${size + 1}`;
  const entries = await describeAll(
    sql,
    access,
    rows.map(({ id }) => id),
  );
  // The paths in the answer begin with the path that was asked for, even if that led through an alias.
  const asAsked = entries.map((entry) => ({ ...entry, path: [...path, ...entry.path.slice(folder.path.length)] }));
  return toPage(asAsked, size, (entry) => keyOf(entry.path.slice(path.length)).toString('base64url'));
}

export function serveQueries(context: FilesContext): void {
  const { core, sql } = context;

  core.serve(files.rights, async (actor) => context.access(actor).rights);
  core.serve(files.get, async ({ actor, ref }) => (await lookUp(context, actor, ref, 'list')).entry);
  core.serve(files.open, ({ actor, ref }) => openFile(context, actor, ref));
  core.serve(files.list, (request) => listBelow(context, request, false));
  core.serve(files.walk, (request) => listBelow(context, request, true));

  // The version's lowest bit says whether the library is offered, so that a change of the guests' rights changes it.
  const currentVersion = async (): Promise<number> => {
    const [row] = await sql<{ version: number }>`select version from file_library`;
    return 2 * (row?.version ?? 0) + Number(await context.isOffered());
  };

  core.serve(files.version, currentVersion);

  core.serve(files.changesSince, async ({ version: known }) => {
    const version = await currentVersion();
    if (known === undefined || known % 2 !== version % 2) return { version, paths: [[]] };
    return { version, paths: await pathsBetween(sql, Math.floor(known / 2), Math.floor(version / 2)) };
  });

  core.serve(files.hashSets, async ({ sha256 }) => {
    const [row] = await sql<{ leaves: Buffer; parts: Buffer }>`
      select tth_leaves as leaves, ed2k_parts as parts from file_blobs where sha256 = ${sha256} and tth is not null`;
    if (!row) throw new Refusal('not-found', 'That file has not been hashed yet');
    return { tthLeaves: row.leaves.toString('base64'), ed2kParts: row.parts.toString('base64') };
  });
}
