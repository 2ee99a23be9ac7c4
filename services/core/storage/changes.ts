import { randomUUID } from 'node:crypto';
import { acceptNative, type Core, storable, storedSize } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import { MAX_SHELF_ITEMS, Refusal, type Shelf, type ShelfRef, storage } from '@partyline/model';
import { findShelf, type ShelfRow, toShelf } from './rows.ts';
import type { Settings } from './settings.ts';

/** Shelf names and item ids are indexed, and PostgreSQL limits the size of an index entry. */
const MAX_KEY_BYTES = 2048;
const MAX_VALUE_BYTES = 900 * 1024;

function checkKey(what: string, key: string): void {
  if (key === '' || key !== storable(key) || Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new Refusal('invalid', `${what} must be text of 1 to ${MAX_KEY_BYTES} bytes`);
  }
}

async function saveShelf(sql: Sql, limits: Settings, shelf: Shelf): Promise<ShelfRow> {
  const { userId, space, name, access, maxItems, options } = shelf;
  checkKey('A name', name);
  if (!Number.isInteger(maxItems) || maxItems < 1 || maxItems > MAX_SHELF_ITEMS) {
    throw new Refusal('invalid', `A collection holds from 1 to ${MAX_SHELF_ITEMS} items`);
  }
  const [row] = await sql<ShelfRow>`
    insert into shelves (id, user_id, space, name, access, max_items, options)
    values (${randomUUID()}, ${userId}, ${space}, ${name}, ${access}, ${maxItems}, ${json(acceptNative(options))})
    on conflict (user_id, space, name) do update
      set access = excluded.access, max_items = excluded.max_items, options = excluded.options
    returning *`;
  const excess = await sql`select 1 from shelves where user_id = ${userId} offset ${limits.shelvesPerUser} limit 1`;
  if (!row || excess.length > 0) throw new Refusal('full', `You can keep at most ${limits.shelvesPerUser} collections`);
  return row;
}

/** Deletes the oldest items of a shelf that holds more than its `max_items`. */
async function trim(sql: Sql, { id, max_items }: ShelfRow): Promise<void> {
  await sql`
    delete from shelf_items where shelf_id = ${id}
      and id in (select id from shelf_items where shelf_id = ${id} order by place desc offset ${max_items})`;
}

async function checkQuota(sql: Sql, { bytesPerUser }: Settings, userId: string): Promise<void> {
  const [usage] = await sql<{ bytes: number }>`
    select sum(octet_length(value) + octet_length(shelf_items.id)) as bytes
    from shelf_items join shelves on shelves.id = shelf_id where user_id = ${userId}`;
  if ((usage?.bytes ?? 0) > bytesPerUser) throw new Refusal('full', `You can store at most ${bytesPerUser} bytes`);
}

export function serveChanges(core: Core, limits: Settings): void {
  /** Runs `change` under the user's lock, so that the limits hold. A refusal undoes the whole change. */
  const withUserLock = <Result>({ userId }: ShelfRef, change: (sql: Sql) => Promise<Result>): Promise<Result> =>
    core.db.transaction(async ({ sql }) => {
      await sql`select pg_advisory_xact_lock(hashtext('shelves'), hashtext(${userId}))`;
      return change(sql);
    });

  /** Charges a guest's write to the guest's address, since the quota per user starts afresh at each guest login. */
  const spendForGuest = (userId: string, address: string | undefined, content: unknown): void => {
    if (address !== undefined)
      core.allowances.spend('personal', { id: userId, role: 'guest' }, address, storedSize(content));
  };

  core.serve(storage.put, async ({ id, value, settings, address, ...ref }) => {
    checkKey('An id', id);
    if (Buffer.byteLength(JSON.stringify(value)) > MAX_VALUE_BYTES)
      throw new Refusal('too-large', 'That item is too large');
    spendForGuest(ref.userId, address, [ref, id, value, settings]);
    return withUserLock(ref, async (sql) => {
      const row = (await findShelf(sql, ref)) ?? (await saveShelf(sql, limits, { ...ref, ...settings }));
      await sql`
        insert into shelf_items (shelf_id, id, value, place)
        select ${row.id}, ${id}, ${storable(value)}, coalesce(max(place), 0) + 1 from shelf_items where shelf_id = ${row.id}
        on conflict (shelf_id, id) do update set value = excluded.value, place = excluded.place, at = now()`;
      await trim(sql, row);
      await checkQuota(sql, limits, ref.userId);
      return toShelf(row);
    });
  });

  core.serve(storage.configure, async ({ address, ...shelf }) => {
    spendForGuest(shelf.userId, address, shelf);
    await withUserLock(shelf, async (sql) => trim(sql, await saveShelf(sql, limits, shelf)));
  });

  core.serve(storage.remove, ({ ids, ...ref }) =>
    withUserLock(ref, async (sql) => {
      await sql`
        delete from shelf_items where shelf_id = ${(await findShelf(sql, ref))?.id}
          and (${ids === undefined} or id = any(${ids?.map(storable) ?? []}))`;
    }),
  );

  core.serve(storage.drop, (ref) =>
    withUserLock(ref, async (sql) => {
      await sql`delete from shelves where id = ${(await findShelf(sql, ref))?.id}`;
    }),
  );
}
