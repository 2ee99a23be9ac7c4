import type { Core } from '@partyline/core-kit';
import { withDomain } from '@partyline/model';

const ITEMS_PER_STEP = 100;

/** Rewrites the addresses in stored items, such as bookmarks, after the server's domain has changed. */
export async function moveToDomain({ db: { sql }, settings }: Core, former: string): Promise<void> {
  const moved = (text: string): string => withDomain(text, former, settings.domain.toLowerCase());
  const keys = await sql<{ shelf_id: string; id: string }>`
    select shelf_id, id from shelf_items where strpos(id, ${former}) > 0 or strpos(value, ${former}) > 0`;
  while (keys.length > 0) {
    const batch = keys.splice(0, ITEMS_PER_STEP);
    const items = await sql<{ shelf_id: string; id: string; value: string }>`
      select shelf_id, id, value from shelf_items
      where (shelf_id, id) in (
        select * from unnest(${batch.map((item) => item.shelf_id)}::uuid[], ${batch.map(({ id }) => id)}::text[]))`;
    for (const { shelf_id, id, value } of items) {
      // If the user has an item under the new address already, both are kept.
      await sql`
        update shelf_items set value = ${moved(value)},
          id = case when exists (select from shelf_items where shelf_id = ${shelf_id} and id = ${moved(id)}) then id else ${moved(id)} end
        where shelf_id = ${shelf_id} and id = ${id} and value = ${value}`;
    }
  }
}
