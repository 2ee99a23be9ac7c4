import { storable } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { Shelf, ShelfRef } from '@partyline/model';

export interface ShelfRow extends Omit<Shelf, 'userId' | 'maxItems'> {
  id: string;
  user_id: string;
  max_items: number;
}

export function toShelf({ user_id, space, name, access, max_items, options }: ShelfRow): Shelf {
  return { userId: user_id, space, name, access, maxItems: max_items, options };
}

export async function findShelf(sql: Sql, { userId, space, name }: ShelfRef): Promise<ShelfRow | undefined> {
  const [row] = await sql<ShelfRow>`
    select * from shelves where user_id = ${userId} and space = ${space} and name = ${storable(name)}`;
  return row;
}
