import { fitPayload } from '@partyline/bus';
import { type Core, gathered } from '@partyline/core-kit';
import { type Contact, contactKey, EVERYONE_KEY, roster, type User } from '@partyline/model';

const PAGE_SIZE = 1000;

export function serveQueries(core: Core): void {
  const { sql } = core.db;

  // The head and the entries are read by one statement, so that they come from the same moment.
  const readPage = gathered(
    (pages: { userId: string; afterKey: string }[]) =>
      sql<{ head: number | null; last_removal: number | null; contacts: Contact[] | null }>`
        select head, last_removal, (
          select json_agg(contact order by key) from (
            select key, contact from roster_entries
            where user_id = asked.user_id and (after_key = '' or key > after_key) order by key limit ${PAGE_SIZE + 1}) as page
        ) as contacts
        from unnest(${pages.map(({ userId }) => userId)}::uuid[], ${pages.map(({ afterKey }) => afterKey)}::text[])
          with ordinality as asked (user_id, after_key, place)
        left join rosters using (user_id) order by place`,
  );

  core.serve(roster.read, async ({ userId, afterKey = '' }) => {
    const row = await readPage({ userId, afterKey });
    const found = row.contacts ?? [];
    const contacts = fitPayload(found.slice(0, PAGE_SIZE));
    return {
      head: row.head ?? 0,
      lastRemoval: row.last_removal ?? 0,
      contacts,
      more: contacts.length < found.length,
    };
  });

  core.serve(roster.heads, async (userIds) => {
    const [row] = await sql<{ heads: number[] | null }>`
      select json_agg(coalesce(head, 0) order by place) as heads
      from unnest(${userIds}::uuid[]) with ordinality as asked (user_id, place) left join rosters using (user_id)`;
    return row?.heads ?? [];
  });

  core.serve(roster.barriers, async (pairs) => {
    const keys = new Map<string, string>();
    for (const { id, name } of pairs.flatMap(({ from, to }) => [from, to])) {
      if (!keys.has(id)) keys.set(id, contactKey({ name }));
    }
    const rows = await sql<{ user_id: string; key: string }>`
      select user_id, key from roster_entries
      where user_id = any(${[...keys.keys()]}) and key = any(${[...keys.values(), EVERYONE_KEY]}) and blocked`;
    const found = new Set(rows.map((row) => row.user_id + row.key));
    const blocks = ({ id }: User, other: User): boolean =>
      id !== other.id && (found.has(id + keys.get(other.id)) || found.has(id + EVERYONE_KEY));
    return pairs.map(({ from, to }) => (blocks(from, to) ? 'sender' : blocks(to, from) ? 'recipient' : null));
  });

  core.serve(roster.kept, async ({ userId, protocol }) => {
    const [row] = await sql<{ value: string }>`
      select value from roster_extras where user_id = ${userId} and protocol = ${protocol}`;
    return row?.value ?? null;
  });
}
