import type { Core } from '@partyline/core-kit';
import type { Sql, Transaction } from '@partyline/db';
import { type Occupant, type RoomEvent, rooms } from '@partyline/model';
import { LockedRoom } from './locked-room.ts';
import { noSuchRoom, type RoomRow } from './rows.ts';

/** The user whose name each nick is, by nick. */
export type NickOwners = ReadonlyMap<string, string | undefined>;

/** A passing message is stored only so that an edge can fill a gap. The history does not find it under this kind. */
const storedKind = (event: RoomEvent): string => ('passing' in event ? 'passing' : event.kind);

/** The rooms that one transaction has locked. Their new events are written in one statement at its end. */
export class RoomBatch {
  readonly now = Date.now();
  readonly sql: Sql;
  readonly #rooms = new Map<string, LockedRoom>();

  private constructor(
    readonly core: Core,
    private readonly transaction: Transaction,
    readonly nickOwners: NickOwners,
  ) {
    this.sql = transaction.sql;
  }

  /** Locks in the order of ids, as every writer does, so that no two wait for each other. */
  static async open(
    core: Core,
    transaction: Transaction,
    roomIds: string[],
    nickOwners: NickOwners = new Map(),
  ): Promise<RoomBatch> {
    const rows = await transaction.sql<RoomRow>`
      select * from rooms where id = any(${[...new Set(roomIds)]}) order by id for update`;
    // Made after the locks are held, so that its time rises with the numbers of each log.
    const batch = new RoomBatch(core, transaction, nickOwners);
    for (const row of rows) batch.add(row);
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

  /** One query ahead of time, so that a batch of messages needs none of its own. */
  async loadOccupants(places: [roomId: string, userId: string][]): Promise<void> {
    const distinct = [...new Map(places.map((place) => [place.join(), place])).values()];
    const rows = await this.sql<{ room_id: string; user_id: string; occupant: Occupant | null }>`
      select room_id, user_id, occupant
      from unnest(${distinct.map(([roomId]) => roomId)}::uuid[], ${distinct.map(([, userId]) => userId)}::uuid[])
        as asked (room_id, user_id)
      left join room_occupants using (room_id, user_id)`;
    for (const row of rows) this.#rooms.get(row.room_id)?.known.set(row.user_id, row.occupant ?? undefined);
  }

  store(): void {
    const changed = [...this.#rooms.values()].filter((room) => room.events.length > 0);
    if (changed.length === 0) return;
    const events = changed.flatMap((room) => room.events);
    this.transaction.write`
      with stored as (
        insert into room_events (room_id, seq, kind, change, at)
        select *, ${new Date(this.now)}::timestamptz from rows from (
          unnest(${changed.flatMap((room) => room.events.map(() => room.id))}::uuid[]),
          unnest(${events.map(({ seq }) => seq)}::bigint[]),
          unnest(${events.map(storedKind)}::text[]),
          json_array_elements(${JSON.stringify(events.map(({ seq: _seq, at: _at, ...change }) => change))}))
      )
      update rooms set head = state.head
      from unnest(${changed.map((room) => room.id)}::uuid[], ${changed.map((room) => room.row.head)}::bigint[])
        as state (id, head)
      where rooms.id = state.id`;
    this.transaction.afterCommit(() => {
      for (const room of changed) this.core.bus.publishList(rooms.events(room.id), room.events);
    });
  }
}
