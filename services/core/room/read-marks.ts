// The rooms that stay on a user's list while they are away, and how far they have read in each.

import { type Core, idCursor, pageSize, reapDepartedUsers, toPage } from '@partyline/core-kit';
import {
  ignoring,
  MAX_UNREAD,
  type Membership,
  may,
  memberships,
  Refusal,
  readMarks,
  type User,
} from '@partyline/model';
import { type RoomRow, toRoom } from './rows.ts';
import { readableRoom, readStanding } from './standing.ts';

/** Unread messages are counted among this many of a room's latest events. */
const COUNTING_DEPTH = 5 * MAX_UNREAD;
const MAX_ROOMS_PER_PAGE = 50;

type MemberRow = RoomRow & { read_seq: number };

export function serveMemberships(core: Core): void {
  const { db, bus } = core;
  const { sql } = db;
  const { roomsPerSession: mostRooms } = core.settings.limits;

  /** A room that is closed to the user does not tell them how much has been said in it. */
  async function countUnread(actor: User, { id: roomId, head, read_seq }: MemberRow): Promise<number> {
    if (read_seq >= head || !may(actor, 'readChat')) return 0;
    if (!(await readableRoom(sql, { roomId, actor }).catch(ignoring('forbidden', 'not-found')))) return 0;
    const [row] = await sql<{ count: number }>`
      select count(*) from room_events
      where room_id = ${roomId} and seq > ${Math.max(read_seq, head - COUNTING_DEPTH)} and kind = 'message'
        and author_id is distinct from ${actor.id} and coalesce(relation, 'reply') = 'reply'`;
    return Math.min(row?.count ?? 0, MAX_UNREAD);
  }

  core.serve(memberships.add, async ({ actor, roomId }) => {
    const { row, standing } = await readStanding(sql, { roomId, actor });
    if (!standing.role) throw new Refusal('not-in-room', `You are not in ${row.name}`);
    await db.transaction(async ({ sql, write }) => {
      // One request of a user runs at a time, so that the limit holds.
      write`select pg_advisory_xact_lock(hashtext('room_members'), hashtext(${actor.id}))`;
      const others = await sql`
        select from room_members join rooms on id = room_id
        where user_id = ${actor.id} and room_id <> ${roomId} and destroyed_at is null`;
      if (others.length >= mostRooms) throw new Refusal('full', `You can keep at most ${mostRooms} rooms on your list`);
      write`
        insert into room_members (user_id, room_id, read_seq) values (${actor.id}, ${roomId}, ${row.head}) on conflict do nothing`;
    });
  });

  core.serve(memberships.remove, async ({ actor, roomId }) => {
    await sql`delete from room_members where user_id = ${actor.id} and room_id = ${roomId}`;
  });

  core.serve(memberships.list, async ({ actor, cursor, limit = MAX_ROOMS_PER_PAGE }) => {
    const size = Math.min(pageSize(limit), MAX_ROOMS_PER_PAGE);
    const rows = await sql<MemberRow>`
      select rooms.*, read_seq from room_members join rooms on id = room_id
      where user_id = ${actor.id} and room_id > ${idCursor(cursor)} and destroyed_at is null
      order by room_id limit ${size + 1}`;
    const found: Membership[] = [];
    for (const row of rows)
      found.push({ room: toRoom(row), readSeq: row.read_seq, unread: await countUnread(actor, row) });
    return toPage(found, size, ({ room }) => room.id);
  });

  core.serve(memberships.markRead, async ({ actor, roomId, seq }) => {
    if (!Number.isSafeInteger(seq)) throw new Refusal('invalid', 'That is not a message of this room');
    const [moved] = await sql<{ read_seq: number }>`
      update room_members set read_seq = least(${seq}, head) from rooms
      where id = room_id and user_id = ${actor.id} and room_id = ${roomId} and read_seq < least(${seq}, head)
      returning read_seq`;
    if (moved) bus.publish(readMarks.of(actor.id), { roomId, seq: moved.read_seq });
  });

  reapDepartedUsers(core, 'dropping memberships', (ids) => sql`delete from room_members where user_id = any(${ids})`);
}
