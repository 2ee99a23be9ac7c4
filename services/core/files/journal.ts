// Records where the library changes, so that the edges that offer it can follow without reading all of it again.

import type { Sql, Transaction } from '@partyline/db';
import { json } from '@partyline/db';
import type { FilePath } from '@partyline/model';
import { keyAfter } from './paths.ts';

const KEPT_VERSIONS = 2000;
/** Beyond this many changed paths, reading the whole library is as quick as reading each of them. */
const MAX_PATHS = 200;
const EVERYWHERE: FilePath[] = [[]];

/** Returns the paths at which these entries appear: their own, and those of aliases to them or to their content. */
export async function pathsOf(sql: Sql, ids: string[]): Promise<FilePath[]> {
  const entries = await sql<{ path: FilePath; key: Buffer }>`
    select path, key from file_entries where id = any(${ids}) limit ${MAX_PATHS + 1}`;
  if (entries.length > MAX_PATHS) return EVERYWHERE;
  const paths = entries.map(({ path }) => path);
  for (const { key } of entries) {
    const aliases = await sql<{ path: FilePath }>`
      select path from file_entries
      where target_id = any(array(select id from file_entries where key >= ${key} and key < ${keyAfter(key)}))
      limit ${MAX_PATHS + 1}`;
    paths.push(...aliases.map(({ path }) => path));
  }
  return paths;
}

/** Gives the library its next version, and records the paths that changed in it. */
export function recordVersion({ write }: Transaction, paths: FilePath[]): void {
  write`
    with next as (update file_library set version = version + 1 returning version),
         pruned as (delete from file_changes where version <= (select version from next) - ${KEPT_VERSIONS})
    insert into file_changes (version, paths) select version, ${json(paths.length > MAX_PATHS ? null : paths)} from next`;
}

/** Returns the paths that differ between two versions, or the root if they are too many or no longer known. */
export async function pathsBetween(sql: Sql, after: number, through: number): Promise<FilePath[]> {
  if (after > through || through - after > MAX_PATHS) return EVERYWHERE;
  const rows = await sql<{
    paths: FilePath[] | null;
  }>`select paths from file_changes where version > ${after} and version <= ${through}`;
  const distinct = new Map(rows.flatMap(({ paths }) => paths ?? EVERYWHERE).map((path) => [path.join('/'), path]));
  return rows.length < through - after || distinct.size > MAX_PATHS || distinct.has('')
    ? EVERYWHERE
    : [...distinct.values()];
}
