// What a user is to a room, for requests that only read and so take no lock.

import type { Sql } from '@partyline/db';
import { type InRoom, type Occupant, Refusal, type Standing } from '@partyline/model';
import { readRecord } from './locked-room.ts';
import { mayRegister } from './membership.ts';
import { atLeast } from './ranks.ts';
import { noSuchRoom, type RoomRow } from './rows.ts';

export async function readStanding(sql: Sql, { roomId, actor }: InRoom): Promise<{ row: RoomRow; standing: Standing }> {
  const [row] = await sql<RoomRow & { occupant: Occupant | null }>`
    select *, (select occupant from room_occupants where room_id = rooms.id and user_id = ${actor.id})
    from rooms where id = ${roomId} and destroyed_at is null`;
  if (!row) throw noSuchRoom();
  const { affiliation, nick: reservedNick } = await readRecord(sql, roomId, actor);
  const role = row.occupant?.role ?? null;
  return { row, standing: { affiliation, role, reservedNick, mayRegister: mayRegister(row, affiliation, role) } };
}

/** Returns the room if the actor may see what goes on in it, and refuses otherwise. */
export async function readableRoom(sql: Sql, request: InRoom): Promise<RoomRow> {
  const { row, standing } = await readStanding(sql, request);
  if (standing.role) return row;
  const least = row.password !== null || row.config.locked ? 'owner' : row.config.membersOnly ? 'member' : 'none';
  if (!atLeast(standing.affiliation, least)) throw new Refusal('forbidden', `${row.name} is not open to you`);
  return row;
}
