import { lookupFor, type UserRef } from '@partyline/model';
import { isUuid } from './paging.ts';

/** The columns by which a user or a room is found. */
export interface Findable {
  id: string;
  key: string;
  tag: string;
}

const FIELDS = ['id', 'key', 'tag'] as const;

/** Finds users or rooms by id, name or stand-in. `read` returns the rows that have any of the values in any column. */
export async function lookUp<Row extends Findable>(
  refs: UserRef[],
  read: (wanted: Record<keyof Findable, string[]>) => Promise<Row[]>,
): Promise<(Row | undefined)[]> {
  const lookups: Partial<Findable>[] = refs.map((ref) =>
    'id' in ref ? { id: isUuid(ref.id) ? ref.id.toLowerCase() : undefined } : lookupFor(ref.name),
  );
  const all = (field: keyof Findable): string[] => lookups.flatMap((lookup) => lookup[field] ?? []);
  const found = new Map<string, Row>();
  for (const row of await read({ id: all('id'), key: all('key'), tag: all('tag') })) {
    for (const field of FIELDS) found.set(`${field} ${row[field]}`, row);
  }
  return lookups.map(({ id, key, tag }) => found.get(id ? `id ${id}` : tag ? `tag ${tag}` : `key ${key ?? ''}`));
}
