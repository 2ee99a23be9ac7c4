// Serves the tree of threaded news. A group is either a bundle, which holds groups, or a category, which holds
// articles.

import { type Core, pageSize, storable, toPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import {
  MAX_NAME_BYTES,
  type NewsGroup,
  type NewsGroupKind,
  type NewsPath,
  nameKey,
  news,
  Refusal,
  requireRight,
} from '@partyline/model';

/** This limit keeps a key within what PostgreSQL can index. */
const MAX_KEY_BYTES = 2000;

const keyOf = (path: NewsPath): string => path.map((name) => nameKey(storable(name))).join('\n');

function checkPath(path: NewsPath): string {
  const name = path.at(-1) ?? '';
  if (name.trim() === '' || Buffer.byteLength(name) > MAX_NAME_BYTES || /[\p{Cc}\p{Cs}]/u.test(name)) {
    throw new Refusal('invalid', `A news name needs 1 to ${MAX_NAME_BYTES} bytes, without control characters`);
  }
  if (Buffer.byteLength(keyOf(path)) > MAX_KEY_BYTES) throw new Refusal('too-large', 'That news path is too long');
  return name;
}

function readGroups(
  sql: Sql,
  where: { key: string } | { parentId: string | null; after: string },
  limit = 1,
): Promise<NewsGroup[]> {
  const { key, parentId, after }: { key?: string; parentId?: string | null; after?: string } = where;
  return sql<NewsGroup>`
    select id, name, kind, posted,
           (select count(*) from news_groups where parent_id = g.id) +
           (select count(*) from news_articles where category_id = g.id) as count
    from news_groups g
    where key = ${key} or (parent_id is not distinct from ${parentId}::uuid and key > ${after})
    order by key limit ${limit}`;
}

export async function groupAt(sql: Sql, path: NewsPath, kind?: NewsGroupKind): Promise<NewsGroup> {
  const [group] = await readGroups(sql, { key: keyOf(path) });
  if (group && (kind ?? group.kind) === group.kind) return group;
  throw new Refusal('not-found', `There is no such news ${kind ?? 'bundle or category'}`);
}

export function serveGroups(core: Core): void {
  const { sql } = core.db;
  const bundleId = async (path: NewsPath): Promise<string | null> =>
    path.length === 0 ? null : (await groupAt(sql, path, 'bundle')).id;

  core.serve(news.groups, async ({ actor, path, cursor = '', limit }) => {
    requireRight(actor, 'readNews');
    const size = pageSize(limit);
    const rows = await readGroups(sql, { parentId: await bundleId(path), after: keyOf([...path, cursor]) }, size + 1);
    return toPage(rows, size, ({ name }) => name);
  });

  core.serve(news.group, async ({ actor, path }) => {
    requireRight(actor, 'readNews');
    return groupAt(sql, path);
  });

  core.serve(news.createGroup, async ({ actor, id, path, kind }) => {
    requireRight(actor, kind === 'bundle' ? 'createBundle' : 'createCategory');
    const name = checkPath(path);
    const parentId = await bundleId(path.slice(0, -1));
    await sql`
      insert into news_groups (id, parent_id, key, name, kind)
      select ${id}, ${parentId}, ${keyOf(path)}, ${name}, ${kind}
      where ${parentId}::uuid is null or exists (select from news_groups where id = ${parentId} for key share)
      on conflict do nothing`;
    const group = await groupAt(sql, path);
    if (group.id !== id) throw new Refusal('conflict', `There already is a ${group.kind} called ${group.name}`);
    return group;
  });

  core.serve(news.removeGroup, async ({ actor, id }) => {
    const kinds = await sql<{ kind: NewsGroupKind }>`
      with recursive subtree as (
        select id, kind from news_groups where id = ${id}
        union all select g.id, g.kind from news_groups g join subtree on g.parent_id = subtree.id)
      select distinct kind from subtree order by kind`;
    for (const { kind } of kinds) requireRight(actor, kind === 'bundle' ? 'deleteBundle' : 'deleteCategory');
    await sql`delete from news_groups where id = ${id}`;
  });
}
