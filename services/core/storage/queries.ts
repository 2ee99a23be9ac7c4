import { fitPayload, READ_BUDGET_BYTES } from '@partyline/bus';
import { type Core, idCursor, pageSize, storable, toPage } from '@partyline/core-kit';
import { MAX_SHELF_ITEMS, type ShelfItem, storage } from '@partyline/model';
import { findShelf, type ShelfRow, toShelf } from './rows.ts';

export function serveQueries(core: Core): void {
  const { sql } = core.db;

  core.serve(storage.shelf, async (ref) => {
    const row = await findShelf(sql, ref);
    return row ? toShelf(row) : null;
  });

  core.serve(storage.shelves, async ({ userId, space }) => {
    const rows =
      await sql<ShelfRow>`select * from shelves where user_id = ${userId} and space = ${space} order by name`;
    return rows.map(toShelf);
  });

  core.serve(storage.items, async ({ userId, space, name, ids, limit = MAX_SHELF_ITEMS }) => {
    const rows = await sql<ShelfItem>`
      select id, value, at from (
        select *, sum(octet_length(value)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select shelf_items.id, value, at from shelf_items join shelves on shelves.id = shelf_id
          where user_id = ${userId} and space = ${space} and name = ${storable(name)}
            and (${ids === undefined} or shelf_items.id = any(${ids?.map(storable) ?? []}))
          order by place desc limit ${limit}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    const items = fitPayload(rows).toReversed();
    return { items, more: items.length < rows.length };
  });

  core.serve(storage.latest, async ({ userIds, space, names, access, cursor, limit = 100 }) => {
    const size = pageSize(limit);
    const rows = await sql<ShelfRow & { item_id: string; value: string; at: number }>`
      select * from (
        select *, sum(octet_length(value)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select * from shelves, lateral (
            select id as item_id, value, at from shelf_items where shelf_id = shelves.id order by place desc limit 1) as newest
          where user_id = any(${userIds}) and space = ${space} and name = any(${names.map(storable)})
            and access = any(${access}) and id > ${idCursor(cursor)}
          order by id limit ${size + 1}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    const found = rows.map((row) => ({
      shelf: toShelf(row),
      item: { id: row.item_id, value: row.value, at: row.at },
      cursor: row.id,
    }));
    return toPage(found, size, (each) => each.cursor);
  });
}
