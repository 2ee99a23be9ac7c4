// Removes what goes away without anybody asking: the seats of lost sessions, abandoned rooms, and old history.

import { type Core, reapDepartedUsers, reapEndedLeases } from '@partyline/core-kit';
import { RoomBatch } from './batch.ts';
import { remove } from './occupancy.ts';
import type { RoomRow } from './rows.ts';
import type { Settings } from './settings.ts';

const MINUTE_MS = 60_000;
const SEATS_PER_TRANSACTION = 200;
const EVENTS_PER_STATEMENT = 10_000;

function inRooms(core: Core, roomIds: string[], work: (batch: RoomBatch) => Promise<void>): Promise<void> {
  return core.db.transaction(async (transaction) => {
    const batch = await RoomBatch.open(core, transaction, roomIds);
    await work(batch);
    batch.store();
  });
}

async function releaseSeats(core: Core, leaseIds: string[]): Promise<void> {
  for (;;) {
    const seats = await core.db.sql<{ room_id: string; user_id: string; session_id: string }>`
      select * from room_seats where lease_id = any(${leaseIds}) limit ${SEATS_PER_TRANSACTION}`;
    if (seats.length === 0) return;
    const roomIds = seats.map((seat) => seat.room_id);
    await inRooms(core, roomIds, async (batch) => {
      for (const seat of seats) {
        const room = batch.find(seat.room_id);
        if (room) await remove(room, seat.user_id, { cause: 'lost', sessionId: seat.session_id });
      }
    });
  }
}

/** Destroys temporary rooms that nobody ever entered, or that were made temporary while they were empty. */
async function destroyAbandoned(core: Core): Promise<void> {
  const rows = await core.db.sql<Pick<RoomRow, 'id'>>`
    select id from rooms
    where destroyed_at is null and config->>'persistent' = 'false' and created_at < now() - interval '1 minute'
      and not exists (select from room_occupants where room_id = rooms.id)`;
  for (const { id } of rows) {
    await inRooms(core, [id], async (batch) => {
      const room = batch.find(id);
      if (room && !room.config.persistent && !(await room.hasAtLeast(1))) await room.destroy({ kind: 'destroy' });
    });
  }
}

/** Destroys persistent rooms that have no owner left and have long been unused, except those that an operator made. */
async function destroyUnused(core: Core, { unusedDays }: Settings): Promise<void> {
  const { sql } = core.db;
  await sql`
    update rooms set unused_since = now(), unused_head = head where id in (
      select id from rooms
      where kept_by is not null and destroyed_at is null and unused_head is distinct from head
        and not exists (select from room_affiliations where room_id = rooms.id and affiliation = 'owner')
      for update skip locked)`;
  const rows = await sql<Pick<RoomRow, 'id' | 'head'>>`
    select id, head from rooms
    where kept_by is not null and destroyed_at is null and unused_head = head
      and unused_since <= now() - ${unusedDays}::float8 * interval '1 day'
      and not exists (select from room_occupants where room_id = rooms.id)`;
  for (const { id, head } of rows) {
    await inRooms(core, [id], async (batch) => {
      const room = batch.find(id);
      if (room?.row.head === head) await room.destroy({ kind: 'destroy' });
    });
  }
}

async function purge(core: Core): Promise<void> {
  const { sql } = core.db;
  await sql`
    with purged as (delete from rooms where destroyed_at < now() - interval '1 day' returning id)
    delete from room_events where room_id in (select id from purged)`;
  for (let more = true; more && !core.runtime.stopping; ) {
    const removed = await sql`
      delete from room_events where ctid = any(array(
        select ctid from room_events
        where at < now() - ${core.settings.limits.roomHistoryDays}::int * interval '1 day'
          or (kind = 'passing' and at between now() - interval '7 days' and now() - interval '1 hour')
        limit ${EVENTS_PER_STATEMENT}))
      returning 1`;
    more = removed.length === EVENTS_PER_STATEMENT;
  }
}

export async function scheduleHousekeeping(core: Core, settings: Settings): Promise<void> {
  const { sql } = core.db;
  core.every(MINUTE_MS, 'closing abandoned rooms', () => destroyAbandoned(core));
  core.every(60 * MINUTE_MS, 'closing unused rooms', () => destroyUnused(core, settings))();
  core.every(60 * MINUTE_MS, 'dropping old room history', () => purge(core))();
  reapDepartedUsers(
    core,
    'dropping affiliations',
    (ids) => sql`delete from room_affiliations where user_id = any(${ids})`,
  );
  await reapEndedLeases(core, 'emptying lost seats', {
    leasesInUse: async () =>
      (await sql<{ id: string }>`select distinct lease_id as id from room_seats`).map(({ id }) => id),
    release: (leaseIds) => releaseSeats(core, leaseIds),
  });
}
