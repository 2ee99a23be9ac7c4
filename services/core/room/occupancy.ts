// Entering a room, changing how one appears in it, and leaving.

import { isDeepStrictEqual } from 'node:util';
import { acceptRemark, acceptStatus } from '@partyline/core-kit';
import {
  type JoinRequest,
  type LeaveCause,
  type Occupant,
  Refusal,
  type RoomCommands,
  type Status,
} from '@partyline/model';
import type { Admission } from './admission.ts';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { chooseNick } from './nicks.ts';
import { atLeast, roleFor } from './ranks.ts';

export interface Removal {
  cause: LeaveCause;
  /** The session whose seat is removed. Without it, the user loses every seat. */
  sessionId?: string;
  by?: string;
  reason?: string;
}

/** Returns the next status, with the payloads of the occupant's other protocols kept. */
function mergeStatus(current: Status, next: Status): Status {
  const native = { ...current.native, ...next.native };
  return acceptStatus(Object.keys(native).length > 0 ? { ...next, native } : next);
}

export async function join(batch: RoomBatch, request: JoinRequest, admission: Admission): Promise<number> {
  const { actor: user, sessionId, protocol, resource } = request;
  const room = batch.room(request.roomId);
  const { affiliation, role: givenRole } = await room.recordOf(user);
  await admission.checkMayEnter(room, request, affiliation);

  const present = await room.occupant(user.id);
  const { limit } = room.config;
  if (!present && limit !== null && !atLeast(affiliation, 'admin') && (await room.hasAtLeast(limit))) {
    throw new Refusal('full', `${room.row.name} is limited to ${limit} occupants`);
  }
  const occupant: Occupant = present
    ? { ...present, ...(resource && { resource }), status: mergeStatus(present.status, request.status) }
    : {
        user,
        nick: await chooseNick(batch, room, user, request.nick),
        role:
          (room.config.moderated && !atLeast(affiliation, 'admin') && givenRole) || roleFor(affiliation, room.config),
        affiliation,
        protocol,
        ...(resource && { resource }),
        status: acceptStatus(request.status),
      };

  room.saveOccupant(occupant);
  room.addSeat(request);
  if (present && !isDeepStrictEqual(present, occupant)) room.log({ kind: 'update', occupant, previous: present });
  return room.log({ kind: 'join', occupant, sessionId, first: !present });
}

export async function update(batch: RoomBatch, input: RoomCommands['update']['input']): Promise<void> {
  const { actor: user, nick, status } = input;
  const room = batch.room(input.roomId);
  const previous = await room.requireOccupant(user);
  const renamed = nick !== undefined || user.name !== previous.user.name;
  await change(room, previous, {
    user,
    nick: renamed ? await chooseNick(batch, room, user, nick) : previous.nick,
    status: status ? mergeStatus(previous.status, status) : previous.status,
  });
}

export async function leave(batch: RoomBatch, input: RoomCommands['leave']['input']): Promise<void> {
  const room = batch.find(input.roomId);
  // A long reason is cut rather than refused, because nothing may keep someone from leaving.
  const reason = acceptRemark('A reason', input.reason?.slice(0, 1000));
  if (room) await remove(room, input.actor.id, { cause: input.cause ?? 'left', sessionId: input.sessionId, reason });
}

export async function change(
  room: LockedRoom,
  previous: Occupant,
  changes: Partial<Occupant>,
  why: { by?: string; reason?: string } = {},
): Promise<void> {
  const occupant = { ...previous, ...changes };
  if (isDeepStrictEqual(occupant, previous)) return;
  room.saveOccupant(occupant);
  room.log({ kind: 'update', occupant, previous, ...why });
}

/** Takes a user's seats away. `changes` are shown in the leave event, such as that the user is now an outcast. */
export async function remove(
  room: LockedRoom,
  userId: string,
  { sessionId, ...why }: Removal,
  changes: Partial<Occupant> = {},
): Promise<void> {
  const occupant = await room.occupant(userId);
  if (!occupant) return;
  const { sessionIds, last, resourcesLeft } = await room.removeSeats(userId, sessionId);
  if (sessionIds.length === 0) return;
  const { persistent, locked } = room.config;
  const abandoned = last && !persistent && !(await room.hasAtLeast(1));
  // Someone who leaves a room that is still locked gets only the destroy event, which tells them that it is gone.
  if (!(abandoned && locked))
    room.log({ kind: 'leave', occupant: { ...occupant, ...changes }, sessionIds, last, ...why });
  if (abandoned) await room.destroy({ kind: 'destroy' });
  if (!last && occupant.resource !== undefined && !resourcesLeft.includes(occupant.resource)) {
    await change(room, occupant, { resource: resourcesLeft[0] });
  }
}
