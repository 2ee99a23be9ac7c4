// The rooms that one transaction has locked, and the events that it will add to their logs.
//
// - A room's row is locked before any number is given out, so its log is numbered in the order of the commits.
// - Handlers add events in memory. They are written together in one statement, and published after the commit.

import type { Core } from '@partyline/core-kit';
import type { Sql, Transaction } from '@partyline/db';
import { type Occupant, rooms } from '@partyline/model';
import { insertEvents } from './event-rows.ts';
import { LockedRoom } from './locked-room.ts';
import { noSuchRoom, type RoomRow } from './rows.ts';

/** Gives, for each nick that the batch asks for, the id of the user who has it as their name, if anyone does. */
export type NickOwners = ReadonlyMap<string, string | undefined>;

type Place = [roomId: string, userId: string];

/** Returns a row for each place. Its occupant is null if the user is not in that room. */
function readOccupants(
  sql: Sql,
  places: Place[],
): Promise<{ room_id: string; user_id: string; occupant: Occupant | null }[]> {
  const distinct = [...new Map(places.map((place) => [place.join(), place])).values()];
  return sql`
    select room_id, user_id, occupant
    from unnest(${distinct.map(([roomId]) => roomId)}::uuid[], ${distinct.map(([, userId]) => userId)}::uuid[])
      as asked (room_id, user_id)
    left join room_occupants using (room_id, user_id)`;
}

export class RoomBatch {
  readonly now = Date.now();
  readonly sql: Sql;
  readonly #rooms = new Map<string, LockedRoom>();
  /** How many of each room's new events have been sent to the database. */
  readonly #written = new Map<LockedRoom, number>();

  private constructor(
    readonly core: Core,
    readonly transaction: Transaction,
    readonly nickOwners: NickOwners,
  ) {
    this.sql = transaction.sql;
  }

  /**
   * Locks in the order of ids, as every writer does, so that no two wait for each other. `places` names the occupants
   * that the commands will need. They are read here, so that no message needs a query of its own.
   */
  static async open(
    core: Core,
    transaction: Transaction,
    roomIds: string[],
    nickOwners: NickOwners = new Map(),
    places: Place[] = [],
  ): Promise<RoomBatch> {
    const { sql } = transaction;
    // The two statements travel together, but PostgreSQL begins the second only once the first has its locks.
    const [rows, occupants] = await Promise.all([
      sql<RoomRow>`select * from rooms where id = any(${[...new Set(roomIds)]}) order by id for update`,
      places.length > 0 ? readOccupants(sql, places) : [],
    ]);
    // The batch is made after the locks are held, so that its time rises with the numbers of each log.
    const batch = new RoomBatch(core, transaction, nickOwners);
    for (const row of rows) batch.add(row);
    for (const row of occupants) batch.#rooms.get(row.room_id)?.known.set(row.user_id, row.occupant ?? undefined);
    return batch;
  }

  add(row: RoomRow): LockedRoom {
    const room = new LockedRoom(this.transaction, row, this.now);
    this.#rooms.set(row.id, room);
    return room;
  }

  find(roomId: string): LockedRoom | undefined {
    const room = this.#rooms.get(roomId);
    return room?.row.destroyed_at === null ? room : undefined;
  }

  room(roomId: string): LockedRoom {
    const room = this.find(roomId);
    if (!room) throw noSuchRoom();
    return room;
  }

  /** Writes the events that have been logged so far. Call it before a query that must find them. */
  writeEvents(): void {
    const logs = [...this.#rooms.values()].flatMap((room) => {
      const events = room.events.slice(this.#written.get(room));
      this.#written.set(room, room.events.length);
      return events.length > 0 ? { roomId: room.id, events } : [];
    });
    if (logs.length > 0) insertEvents(this.transaction, logs, this.now);
  }

  store(): void {
    this.writeEvents();
    this.transaction.afterCommit(() => {
      for (const { id, events } of this.#rooms.values()) {
        if (events.length > 0) this.core.bus.publishList(rooms.events(id), events);
      }
    });
  }
}
