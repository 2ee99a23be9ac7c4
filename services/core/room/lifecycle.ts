// Making, changing and ending rooms.

import { randomUUID } from 'node:crypto';
import { acceptNative, acceptRemark, type Core, quotaOwner } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import {
  checkName,
  hasAccount,
  type InRoom,
  idFor,
  isGuest,
  LOBBY,
  nameKey,
  nameTag,
  Refusal,
  type RoomCommands,
  type RoomConfig,
  type RoomSettings,
  requireRight,
  type User,
} from '@partyline/model';
import { planAffiliations } from './affiliations.ts';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { change, remove } from './occupancy.ts';
import { atLeast, requireRank } from './ranks.ts';
import { type RoomRow, toRoom } from './rows.ts';
import type { Settings } from './settings.ts';

const DEFAULT_CONFIG: RoomConfig = {
  title: '',
  description: '',
  limit: null,
  membersOnly: false,
  moderated: false,
  hidden: false,
  persistent: false,
  locked: false,
  anyoneSetsTopic: false,
  anyoneInvites: false,
};

const MAX_PROFILE_BYTES = 512 * 1024;

type ConfiguredRoom = Pick<RoomRow, 'name' | 'config' | 'password'>;

const nameTaken = (name: string): Refusal => new Refusal('conflict', `There already is a room called ${name}`);
const isLobby = (row: RoomRow): boolean => nameKey(row.name) === LOBBY;

/** Returns `current` with the settings applied, or refuses them. */
function applySettings(
  core: Core,
  current: ConfiguredRoom,
  { name = current.name, config: changes, password }: RoomSettings,
): ConfiguredRoom {
  checkName(name);
  const config = { ...current.config, ...changes };
  if (config.limit !== null && !(Number.isSafeInteger(config.limit) && config.limit > 0)) {
    throw new Refusal('invalid', 'The limit of a room must be a positive whole number');
  }
  config.title = acceptRemark('A title', config.title);
  config.description = acceptRemark('A description', config.description);
  config.language = acceptRemark('A language', config.language);
  config.native = acceptNative(changes?.native ? { ...current.config.native, ...changes.native } : config.native);
  if (password === undefined) return { name, config, password: current.password };
  return { name, config, password: password ? core.sealer.seal(acceptRemark('A password', password)) : null };
}

/**
 * Returns the id whose quota a room counts against when the actor makes it persistent, or refuses if that is used up.
 * The quota is the actor's and not the owners', because anybody can be made an owner without being asked.
 */
async function chooseQuota(
  { sql, core }: RoomBatch,
  { actor, address }: InRoom,
  { persistentPerUser: most }: Settings,
): Promise<string | null> {
  const owner = quotaOwner(actor, core.settings.rateLimits ? address : undefined);
  if (owner === undefined) return null;
  const keeperId = owner === actor.id ? owner : idFor(owner);
  const kept = await sql`select 1 from rooms where kept_by = ${keeperId} and destroyed_at is null limit ${most}`;
  if (kept.length < most) return keeperId;
  throw new Refusal(
    'full',
    `${owner === actor.id ? 'You' : 'Guests from one address'} can keep at most ${most} persistent rooms`,
  );
}

async function checkTotal(sql: Sql, user: User, { total }: Settings): Promise<void> {
  if (user.role === 'operator') return;
  const most = !hasAccount(user) ? Math.ceil(total / 2) : total;
  const [last] = await sql`select from rooms where key is not null offset ${most - 1} limit 1`;
  if (last)
    throw new Refusal('full', `The server has ${most} rooms, and ${isGuest(user) ? 'guests' : 'you'} can make no more`);
}

async function insertRoom(
  sql: Sql,
  id: string,
  { name, config, password }: ConfiguredRoom,
  keptBy: string | null = null,
): Promise<RoomRow | undefined> {
  const [row] = await sql<RoomRow>`
    insert into rooms (id, name, key, tag, config, password, kept_by)
    values (${id}, ${name}, ${nameKey(name)}, ${nameTag(name)}, ${json(config)}, ${password}, ${keptBy})
    on conflict do nothing returning *`;
  return row;
}

export async function ensureLobby(core: Core): Promise<void> {
  await insertRoom(core.db.sql, randomUUID(), {
    name: LOBBY,
    config: { ...DEFAULT_CONFIG, persistent: true },
    password: null,
  });
}

export async function create(
  batch: RoomBatch,
  input: RoomCommands['create']['input'],
  limits: Settings,
): Promise<void> {
  requireRight(input.actor, 'openChat');
  const configured = applySettings(batch.core, { name: input.name, config: DEFAULT_CONFIG, password: null }, input);
  await checkTotal(batch.sql, input.actor, limits);
  const keptBy = configured.config.persistent ? await chooseQuota(batch, input, limits) : null;
  const row = await insertRoom(batch.sql, input.roomId, configured, keptBy);
  if (!row) throw nameTaken(input.name);
  await batch.add(row).saveRecord(input.actor, { affiliation: 'owner' });
}

export async function configure(
  batch: RoomBatch,
  input: RoomCommands['configure']['input'],
  limits: Settings,
): Promise<void> {
  const room = batch.room(input.roomId);
  requireRank(await room.affiliationOf(input.actor), 'owner');
  const next = applySettings(batch.core, room.row, input);
  if (isLobby(room.row) && (next.name !== room.row.name || !next.config.persistent)) {
    throw new Refusal('forbidden', 'The lobby keeps its name and stays');
  }
  const namesakes = await batch.sql`select 1 from rooms where tag = ${nameTag(next.name)} and id <> ${room.id}`;
  if (namesakes.length > 0) throw nameTaken(next.name);
  if (Buffer.byteLength(JSON.stringify(input.profile ?? {})) > MAX_PROFILE_BYTES) {
    throw new Refusal('too-large', `A room's profile can be at most ${MAX_PROFILE_BYTES} bytes`);
  }
  let keptBy = next.config.persistent ? room.row.kept_by : null;
  if (next.config.persistent && !room.config.persistent) keptBy = await chooseQuota(batch, input, limits);
  const affiliate = await planAffiliations(batch, room, input.actor, input.affiliations ?? []);

  const previous = toRoom(room.row);
  await room.save({ ...next, kept_by: keptBy });
  if (input.profile) await room.saveProfile(input.profile);
  room.log({ kind: 'configure', room: toRoom(room.row), previous });
  await affiliate();
  await applyToOccupants(room, previous.config);
}

async function applyToOccupants(room: LockedRoom, previous: RoomConfig): Promise<void> {
  const closed = room.config.membersOnly && !previous.membersOnly;
  const unmoderated = previous.moderated && !room.config.moderated;
  if (!closed && !unmoderated) return;
  for (const occupant of await room.occupants()) {
    if (closed && !atLeast(occupant.affiliation, 'member'))
      await remove(room, occupant.user.id, { cause: 'closed-out' });
    else if (unmoderated && occupant.role === 'visitor') await change(room, occupant, { role: 'participant' });
  }
}

export async function destroy(batch: RoomBatch, input: RoomCommands['destroy']['input']): Promise<void> {
  requireRight(input.actor, 'closeChat');
  const room = batch.room(input.roomId);
  requireRank(await room.affiliationOf(input.actor), 'owner');
  if (isLobby(room.row)) throw new Refusal('forbidden', 'The lobby cannot be removed');
  await room.destroy({
    kind: 'destroy',
    reason: acceptRemark('A reason', input.reason),
    native: acceptNative(input.native),
  });
}
