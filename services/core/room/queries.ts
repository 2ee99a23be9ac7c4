import { READ_BUDGET_BYTES } from '@partyline/bus';
import {
  type Core,
  type Findable,
  gathered,
  idCursor,
  LOG_PAGE_SIZE,
  lookUp,
  pageSize,
  storable,
  toLogPage,
  toPage,
} from '@partyline/core-kit';
import {
  type AffiliatedUser,
  type Native,
  nameKey,
  type Occupant,
  type RoomChange,
  type RoomSummary,
  requireRight,
  rooms,
} from '@partyline/model';
import { readMessages } from './history.ts';
import { listReader, requireRank } from './ranks.ts';
import { type RoomRow, toRoom } from './rows.ts';
import { readableRoom, readStanding } from './standing.ts';

type CountedRow = RoomRow & { occupant_count: number };

const toSummary = (row: CountedRow): RoomSummary => ({ ...toRoom(row), occupantCount: row.occupant_count });

export function serveQueries(core: Core): void {
  const { db } = core;
  const { sql } = db;

  const heads = async (roomIds: string[]): Promise<number[]> => {
    const rows = await sql<{ head: number | null }>`
      select head from unnest(${roomIds}::uuid[]) with ordinality as asked (id, place)
      left join rooms using (id) order by place`;
    return rows.map(({ head }) => head ?? 0);
  };

  core.serve(rooms.heads, heads);

  // When a crowd asks for the same room at once, they share one query, so its occupants are counted once.
  const find = gathered((refs: ({ id: string } | { name: string })[]) =>
    lookUp(
      refs,
      ({ id, key, tag }) => sql<CountedRow & Findable>`
        select *, (select count(*) from room_occupants where room_id = rooms.id) as occupant_count
        from rooms where (id = any(${id}) or key = any(${key}) or tag = any(${tag})) and destroyed_at is null`,
    ),
  );

  core.serve(rooms.find, async (ref) => {
    const row = await find(ref);
    return row ? { ...toSummary(row), head: row.head } : null;
  });

  core.serve(rooms.list, async ({ cursor = '', limit, includeHidden = false }) => {
    const size = pageSize(limit);
    const rows = await sql<CountedRow>`
      select *, (select count(*) from room_occupants where room_id = rooms.id) as occupant_count
      from rooms
      where key > ${storable(cursor)} and (${includeHidden} or (config->>'hidden' = 'false' and config->>'locked' = 'false'))
      order by key limit ${size + 1}`;
    return toPage(rows.map(toSummary), size, (room) => nameKey(room.name));
  });

  core.serve(rooms.occupants, async ({ roomId, cursor, limit }) => {
    const size = pageSize(limit);
    const rows = await sql<{ occupant: Occupant }>`
      select occupant from room_occupants
      where room_id = ${roomId} and user_id > ${idCursor(cursor)} order by user_id limit ${size + 1}`;
    const occupants = rows.map(({ occupant }) => occupant);
    return toPage(occupants, size, ({ user }) => user.id);
  });

  core.serve(rooms.log, async ({ roomId, after }) => {
    const [head = 0] = await heads([roomId]);
    const rows = await sql<{ seq: number; at: number; change: RoomChange }>`
      select seq, at, change from (
        select *, sum(octet_length(change::text)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select seq, at, change from room_events
          where room_id = ${roomId} and seq > ${after} and seq <= ${head} order by seq limit ${LOG_PAGE_SIZE}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    const events = rows.map(({ change, ...place }) => ({ ...change, ...place }));
    return toLogPage(events, head);
  });

  core.serve(rooms.history, async (query) => {
    requireRight(query.actor, 'readChat');
    const { id, head } = await readableRoom(sql, query);
    return db.readByIndex((sql) => readMessages(sql, { id, head }, query));
  });

  core.serve(rooms.affiliations, async ({ roomId, actor, affiliation, cursor, limit }) => {
    const { row, standing } = await readStanding(sql, { roomId, actor });
    requireRank(standing.affiliation, listReader(affiliation, row.config));
    const size = pageSize(limit);
    const rows = await sql<AffiliatedUser>`
      select "user", affiliation, nick, reason from room_affiliations
      where room_id = ${roomId} and affiliation = ${affiliation} and user_id > ${idCursor(cursor)} and not by_name
      order by user_id limit ${size + 1}`;
    return toPage(rows, size, ({ user }) => user.id);
  });

  core.serve(rooms.standing, async (request) => (await readStanding(sql, request)).standing);

  core.serve(rooms.profile, async ({ roomId }) => {
    const [row] = await sql<{ native: Native }>`select native from room_profiles where room_id = ${roomId}`;
    return row?.native ?? {};
  });

  core.serve(rooms.password, async (request) => {
    const { password } = await readableRoom(sql, request);
    return (password && core.sealer.unseal(password)) ?? null;
  });
}
