import { json, type Sql } from '@partyline/db';
import {
  type Affiliation,
  nameKey,
  nameTag,
  type Occupant,
  Refusal,
  type RoomChange,
  type RoomConfig,
  type RoomEvent,
  SERVER_USER,
  type User,
} from '@partyline/model';
import type { RoomRow } from './rows.ts';

export async function affiliationIn(sql: Sql, roomId: string, user: User): Promise<Affiliation> {
  if (user.role === 'operator') return 'owner';
  const [row] = await sql<{ affiliation: Affiliation }>`
    select affiliation from room_affiliations where room_id = ${roomId} and user_id = ${user.id}`;
  return row?.affiliation ?? 'none';
}

/** One room's rows, for the transaction that holds its lock. It stores what it is told; the rules are elsewhere. */
export class LockedRoom {
  readonly id: string;
  readonly events: RoomEvent[] = [];
  /** Occupants already read, and users known to be absent. */
  readonly known = new Map<string, Occupant | undefined>();

  constructor(
    private readonly sql: Sql,
    readonly row: RoomRow,
    private readonly now: number,
  ) {
    this.id = row.id;
  }

  get config(): RoomConfig {
    return this.row.config;
  }

  /** Gives the change the room's next number. */
  log(change: RoomChange): number {
    this.events.push({ ...change, seq: ++this.row.head, at: this.now });
    return this.row.head;
  }

  async save(changes: Partial<RoomRow>): Promise<void> {
    const { name, config, password, topic, destroyed_at } = Object.assign(this.row, changes);
    const live = destroyed_at === null;
    await this.sql`
      update rooms set name = ${name}, key = ${live ? nameKey(name) : null}, tag = ${live ? nameTag(name) : null},
        config = ${json(config)}, password = ${password}, topic = ${json(topic)},
        destroyed_at = ${live ? null : new Date(destroyed_at)}
      where id = ${this.id}`;
  }

  async occupant(userId: string): Promise<Occupant | undefined> {
    if (!this.known.has(userId)) {
      const [row] = await this.sql<{ occupant: Occupant }>`
        select occupant from room_occupants where room_id = ${this.id} and user_id = ${userId}`;
      this.known.set(userId, row?.occupant);
    }
    return this.known.get(userId);
  }

  async requireOccupant(user: User): Promise<Occupant> {
    const occupant = await this.occupant(user.id);
    if (!occupant) throw new Refusal('not-in-room', `You are not in ${this.row.name}`);
    return occupant;
  }

  async occupants(): Promise<Occupant[]> {
    const rows = await this.sql<{ occupant: Occupant }>`select occupant from room_occupants where room_id = ${this.id}`;
    return rows.map(({ occupant }) => occupant);
  }

  /** Counts no further than `limit`. */
  async hasAtLeast(limit: number): Promise<boolean> {
    const rows = await this.sql`select 1 from room_occupants where room_id = ${this.id} offset ${limit - 1} limit 1`;
    return rows.length > 0;
  }

  async nickIsTaken(nick: string, exceptBy: User): Promise<boolean> {
    const rows = await this.sql`
      select 1 from room_occupants where room_id = ${this.id} and nick_key = ${nameKey(nick)} and user_id <> ${exceptBy.id}`;
    return rows.length > 0;
  }

  async saveOccupant(occupant: Occupant): Promise<void> {
    await this.sql`
      insert into room_occupants (room_id, user_id, nick_key, occupant)
      values (${this.id}, ${occupant.user.id}, ${nameKey(occupant.nick)}, ${json(occupant)})
      on conflict (room_id, user_id) do update set nick_key = excluded.nick_key, occupant = excluded.occupant`;
    this.known.set(occupant.user.id, occupant);
  }

  async addSeat(userId: string, sessionId: string, leaseId: string): Promise<void> {
    await this.sql`
      insert into room_seats (room_id, user_id, session_id, lease_id)
      values (${this.id}, ${userId}, ${sessionId}, ${leaseId}) on conflict do nothing`;
  }

  /** Removes one seat, or without `sessionId` all of the user's. The occupant goes with the last. */
  async removeSeats(userId: string, sessionId?: string): Promise<{ sessionIds: string[]; last: boolean }> {
    const seats = await this.sql<{ id: string }>`
      select session_id as id from room_seats where room_id = ${this.id} and user_id = ${userId}`;
    const sessionIds = seats.map(({ id }) => id).filter((id) => sessionId === undefined || id === sessionId);
    const last = sessionIds.length === seats.length;
    if (last) {
      await this.sql`delete from room_occupants where room_id = ${this.id} and user_id = ${userId}`;
      this.known.set(userId, undefined);
    } else {
      await this.sql`
        delete from room_seats where room_id = ${this.id} and user_id = ${userId} and session_id = any(${sessionIds})`;
    }
    return { sessionIds, last };
  }

  affiliationOf(user: User): Promise<Affiliation> {
    return affiliationIn(this.sql, this.id, user);
  }

  async saveAffiliation(user: User, affiliation: Affiliation, reason?: string): Promise<void> {
    await this.sql`delete from room_affiliations where room_id = ${this.id} and user_id = ${user.id}`;
    if (affiliation === 'none' || user.id === SERVER_USER.id) return;
    await this.sql`
      insert into room_affiliations (room_id, user_id, "user", affiliation, reason)
      values (${this.id}, ${user.id}, ${json(user)}, ${affiliation}, ${reason})`;
  }

  async hasOwnerBesides(user: User): Promise<boolean> {
    const rows = await this.sql`
      select 1 from room_affiliations where room_id = ${this.id} and affiliation = 'owner' and user_id <> ${user.id} limit 1`;
    return rows.length > 0;
  }

  /** Frees the name at once. The rest is purged when every edge has had time to read the last event. */
  async destroy(change: Extract<RoomChange, { kind: 'destroy' }>): Promise<void> {
    await this.sql`delete from room_occupants where room_id = ${this.id}`;
    await this.save({ destroyed_at: this.now });
    this.log(change);
  }
}
