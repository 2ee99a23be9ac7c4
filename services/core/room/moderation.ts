// Who may change whose standing in a room.

import { acceptRemark } from '@partyline/core-kit';
import { Refusal, type RoomCommands, type User } from '@partyline/model';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { change, remove } from './occupancy.ts';
import { atLeast, requireRank, roleFor } from './ranks.ts';

const outranked = (user: User): Refusal => new Refusal('outranked', `You may not do that to ${user.name}`);

async function explanation(room: LockedRoom, actor: User, reason?: string): Promise<{ by: string; reason?: string }> {
  return { by: (await room.occupant(actor.id))?.nick ?? actor.name, reason: acceptRemark('A reason', reason) };
}

export async function setRole(batch: RoomBatch, input: RoomCommands['setRole']['input']): Promise<void> {
  const { actor, role } = input;
  const room = batch.room(input.roomId);
  if (actor.role !== 'operator' && (await room.occupant(actor.id))?.role !== 'moderator') {
    throw new Refusal('forbidden', 'Only moderators may do that');
  }
  const target = await room.occupant(input.userId);
  if (!target) throw new Refusal('not-found', 'That user is not in the room');
  const rank = await room.affiliationOf(actor);
  const why = await explanation(room, actor, input.reason);

  if (role === 'none') {
    if (!atLeast(rank, target.affiliation)) throw outranked(target.user);
    return remove(room, target.user.id, { cause: 'kicked', ...why });
  }
  if (role !== 'moderator' && atLeast(target.affiliation, 'admin')) throw outranked(target.user);
  if (role === 'visitor' && !atLeast(rank, target.affiliation)) throw outranked(target.user);
  if (role === 'moderator' || target.role === 'moderator') requireRank(rank, 'admin');
  return change(room, target, { role }, why);
}

export async function setAffiliation(batch: RoomBatch, input: RoomCommands['setAffiliation']['input']): Promise<void> {
  const { actor, user, affiliation } = input;
  const room = batch.room(input.roomId);
  const rank = await room.affiliationOf(actor);
  const current = await room.affiliationOf(user);
  const self = user.id === actor.id;

  requireRank(rank, atLeast(affiliation, 'admin') ? 'owner' : 'admin');
  if (self && affiliation === 'outcast') throw new Refusal('conflict', 'You cannot ban yourself');
  if (user.role === 'operator' && affiliation !== 'owner') throw outranked(user);
  if (!self && rank !== 'owner' && atLeast(current, 'admin')) throw outranked(user);
  if (self && current === 'owner' && affiliation !== 'owner' && !(await room.hasOwnerBesides(user))) {
    throw new Refusal('conflict', 'A room needs at least one owner');
  }

  const why = await explanation(room, actor, input.reason);
  await room.saveAffiliation(user, affiliation, why.reason);
  const target = await room.occupant(user.id);
  if (!target) return;
  if (affiliation === 'outcast') return remove(room, user.id, { cause: 'banned', ...why }, { affiliation });
  if (room.config.membersOnly && !atLeast(affiliation, 'member')) {
    return remove(room, user.id, { cause: 'excluded', ...why }, { affiliation });
  }
  return change(room, target, { affiliation, role: roleFor(affiliation, room.config) }, why);
}

export async function invite(
  batch: RoomBatch,
  { roomId, actor, user }: RoomCommands['invite']['input'],
): Promise<void> {
  const room = batch.room(roomId);
  const inviter = await room.requireOccupant(actor);
  if (!room.config.membersOnly) return;
  if (!room.config.anyoneInvites) requireRank(inviter.affiliation, 'admin');
  if ((await room.affiliationOf(user)) === 'none') await room.saveAffiliation(user, 'member');
}
