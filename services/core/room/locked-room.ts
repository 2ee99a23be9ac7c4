import { storable } from '@partyline/core-kit';
import { json, type Sql, type Transaction } from '@partyline/db';
import {
  type Affiliation,
  EVERYBODY_ID,
  futureHolderOf,
  type JoinRequest,
  type ListedUser,
  type Native,
  nameKey,
  nameTag,
  type Occupant,
  Refusal,
  type RoomChange,
  type RoomConfig,
  type RoomEvent,
  type RoomRole,
  SERVER_USER,
  type User,
} from '@partyline/model';
import type { RoomRow } from './rows.ts';

/** What a room remembers of a user between visits. */
export interface AffiliationRecord {
  affiliation: Affiliation;
  nick: string | null;
  role: RoomRole | null;
  reason: string | null;
}

const NO_RECORD: AffiliationRecord = { affiliation: 'none', nick: null, role: null, reason: null };

/**
 * Reads what a room remembers of a user. An operator counts as an owner of every room. A ban on a name, or on
 * everybody, applies to a user who has no affiliation of their own.
 */
export async function readRecord(sql: Sql, roomId: string, user: ListedUser): Promise<AffiliationRecord> {
  const ids = user.elsewhere ? [user.id] : [user.id, futureHolderOf(user.name).id, EVERYBODY_ID];
  const rows = await sql<AffiliationRecord & { own: boolean }>`
    select affiliation, nick, role, reason, user_id = ${user.id} as own
    from room_affiliations where room_id = ${roomId} and user_id = any(${ids})`;
  const record = rows.find(({ own }) => own) ?? NO_RECORD;
  if (user.role === 'operator') return { ...record, affiliation: 'owner' };
  return record.affiliation === 'none' && rows.some(({ own }) => !own) ? { ...record, affiliation: 'outcast' } : record;
}

/** One room's rows, for the transaction that holds its lock. It stores what it is told; the rules are elsewhere. */
export class LockedRoom {
  readonly id: string;
  readonly events: RoomEvent[] = [];
  /** Caches the occupants that have been read, by user id. Undefined means that the user is known to be absent. */
  readonly known = new Map<string, Occupant | undefined>();

  private readonly sql: Sql;

  constructor(
    private readonly transaction: Transaction,
    readonly row: RoomRow,
    private readonly now: number,
  ) {
    this.id = row.id;
    this.sql = transaction.sql;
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
    const { name, config, password, topic, kept_by, destroyed_at } = Object.assign(this.row, changes);
    const live = destroyed_at === null;
    await this.sql`
      update rooms set name = ${name}, key = ${live ? nameKey(name) : null}, tag = ${live ? nameTag(name) : null},
        config = ${json(config)}, password = ${password}, topic = ${json(topic)}, kept_by = ${kept_by},
        destroyed_at = ${live ? null : new Date(destroyed_at)}
      where id = ${this.id}`;
  }

  async saveProfile(profile: Native): Promise<void> {
    await this.sql`
      insert into room_profiles (room_id, native) values (${this.id}, ${json(profile)})
      on conflict (room_id) do update set native = excluded.native`;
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

  /** Returns whether the room has `limit` occupants or more, without counting them all. */
  async hasAtLeast(limit: number): Promise<boolean> {
    const rows = await this.sql`select 1 from room_occupants where room_id = ${this.id} offset ${limit - 1} limit 1`;
    return rows.length > 0;
  }

  async occupantNamed(nick: string): Promise<Occupant | undefined> {
    const [row] = await this.sql<{ occupant: Occupant }>`
      select occupant from room_occupants where room_id = ${this.id} and nick_key = ${nameKey(storable(nick))}`;
    return row?.occupant;
  }

  /** Returns whether somebody else uses the nick, or has reserved it. */
  async nickIsTaken(nick: string, exceptBy: User): Promise<boolean> {
    const key = nameKey(nick);
    const rows = await this.sql`
      select 1 from room_occupants where room_id = ${this.id} and nick_key = ${key} and user_id <> ${exceptBy.id}
      union all
      select 1 from room_affiliations where room_id = ${this.id} and nick_key = ${key} and user_id <> ${exceptBy.id}`;
    return rows.length > 0;
  }

  saveOccupant(occupant: Occupant): void {
    this.transaction.write`
      insert into room_occupants (room_id, user_id, nick_key, occupant)
      values (${this.id}, ${occupant.user.id}, ${nameKey(occupant.nick)}, ${json(occupant)})
      on conflict (room_id, user_id) do update set nick_key = excluded.nick_key, occupant = excluded.occupant`;
    this.known.set(occupant.user.id, occupant);
  }

  addSeat({ actor, sessionId, leaseId, resource }: JoinRequest): void {
    this.transaction.write`
      insert into room_seats (room_id, user_id, session_id, lease_id, resource)
      values (${this.id}, ${actor.id}, ${sessionId}, ${leaseId}, ${resource}) on conflict do nothing`;
  }

  /** Removes one seat, or without `sessionId` all of the user's. The occupant goes with the last. */
  async removeSeats(
    userId: string,
    sessionId?: string,
  ): Promise<{ sessionIds: string[]; last: boolean; resourcesLeft: string[] }> {
    const seats = await this.sql<{ id: string; resource: string | null }>`
      select session_id as id, resource from room_seats where room_id = ${this.id} and user_id = ${userId}`;
    const sessionIds = seats.map(({ id }) => id).filter((id) => sessionId === undefined || id === sessionId);
    const last = sessionIds.length === seats.length;
    if (last) {
      await this.sql`delete from room_occupants where room_id = ${this.id} and user_id = ${userId}`;
      this.known.set(userId, undefined);
    } else {
      await this.sql`
        delete from room_seats where room_id = ${this.id} and user_id = ${userId} and session_id = any(${sessionIds})`;
    }
    const resourcesLeft = seats.flatMap(({ id, resource }) => (sessionIds.includes(id) ? [] : (resource ?? [])));
    return { sessionIds, last, resourcesLeft };
  }

  recordOf(user: ListedUser): Promise<AffiliationRecord> {
    return readRecord(this.sql, this.id, user);
  }

  async affiliationOf(user: User): Promise<Affiliation> {
    return user.role === 'operator' ? 'owner' : (await this.recordOf(user)).affiliation;
  }

  /** Replaces what is remembered of the user. */
  async saveRecord(user: ListedUser, record: Partial<AffiliationRecord> & { byName?: boolean }): Promise<void> {
    const { affiliation = 'none', nick, role, reason, byName = false } = record;
    await this.sql`delete from room_affiliations where room_id = ${this.id} and user_id = ${user.id}`;
    if ((affiliation === 'none' && !role) || user.id === SERVER_USER.id) return;
    await this.sql`
      insert into room_affiliations (room_id, user_id, "user", affiliation, nick, nick_key, role, reason, by_name)
      values (${this.id}, ${user.id}, ${json(user)}, ${affiliation}, ${nick}, ${nick && nameKey(nick)}, ${role}, ${reason}, ${byName})`;
  }

  /** Counts the users on the room's lists, and the owners among them, leaving out those in `besides`. */
  async countListed(besides: User[]): Promise<{ listed: number; owners: number }> {
    const [counts = { listed: 0, owners: 0 }] = await this.sql<{ listed: number; owners: number }>`
      select count(*) as listed, count(*) filter (where affiliation = 'owner') as owners from room_affiliations
      where room_id = ${this.id} and affiliation <> 'none' and user_id <> all(${besides.map(({ id }) => id)})`;
    return counts;
  }

  /** Frees the name at once. The rest is purged when every edge has had time to read the last event. */
  async destroy(change: Extract<RoomChange, { kind: 'destroy' }>): Promise<void> {
    await this.sql`delete from room_occupants where room_id = ${this.id}`;
    await this.save({ destroyed_at: this.now });
    this.log(change);
  }
}
