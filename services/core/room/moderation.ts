// Changing other people's standing in a room. Every change of a command is checked before the first is made.

import { acceptRemark } from '@partyline/core-kit';
import { type Occupant, Refusal, type RoleChange, type RoomCommands, type User } from '@partyline/model';
import { planAffiliations } from './affiliations.ts';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { change, remove } from './occupancy.ts';
import { atLeast, outranked, requireRank } from './ranks.ts';

type Actor = Pick<Occupant, 'user' | 'affiliation'>;

function checkRoleChange({ user, affiliation: rank }: Actor, target: Occupant, role: RoleChange['role']): void {
  if (role === 'none') {
    const fellowModerator = target.role === 'moderator' && target.user.id !== user.id && !atLeast(rank, 'admin');
    if (fellowModerator || !atLeast(rank, target.affiliation)) throw outranked(target.nick);
    return;
  }
  if (role !== 'moderator' && atLeast(target.affiliation, 'admin')) throw outranked(target.nick);
  if (role === 'visitor' && target.affiliation === 'member' && !atLeast(rank, 'admin')) throw outranked(target.nick);
  if (role === 'moderator' || target.role === 'moderator') requireRank(rank, 'admin');
}

async function giveRole(room: LockedRoom, userId: string, { role, reason }: RoleChange, by: string): Promise<void> {
  const target = await room.occupant(userId);
  if (!target) return;
  const record = await room.recordOf(target.user);
  // The role is stored, or leaving and coming back would undo it. A kick clears a stored role, unless that is
  // `visitor`.
  if (role === 'none' ? record.role && record.role !== 'visitor' : room.config.moderated && target.role !== role) {
    await room.saveRecord(target.user, { ...record, role: role === 'none' ? null : role });
  }
  if (role === 'none') await remove(room, userId, { cause: 'kicked', by, reason });
  else await change(room, target, { role }, { by, reason });
}

/** Checks the changes, and returns a function that makes them. */
async function planRoles(room: LockedRoom, user: User, changes: RoleChange[]): Promise<() => Promise<void>> {
  const self = await room.occupant(user.id);
  const actor = { user, affiliation: await room.affiliationOf(user) };
  if (changes.length > 0 && self?.role !== 'moderator' && !atLeast(actor.affiliation, 'admin')) {
    throw new Refusal('forbidden', 'Only moderators may do that');
  }
  const planned = new Map<string, RoleChange>();
  for (const wanted of changes) {
    const target = await ('userId' in wanted ? room.occupant(wanted.userId) : room.occupantNamed(wanted.nick));
    if (!target) throw new Refusal('not-found', 'That user is not in the room');
    checkRoleChange(actor, target, wanted.role);
    planned.set(target.user.id, { ...wanted, reason: acceptRemark('A reason', wanted.reason) });
  }
  return async () => {
    for (const [userId, wanted] of planned) await giveRole(room, userId, wanted, self?.nick ?? user.name);
  };
}

export async function moderate(batch: RoomBatch, input: RoomCommands['moderate']['input']): Promise<User[]> {
  const room = batch.room(input.roomId);
  const giveRoles = await planRoles(room, input.actor, input.roles ?? []);
  const affiliate = await planAffiliations(batch, room, input.actor, input.affiliations ?? []);
  await giveRoles();
  return affiliate();
}

export async function setRole(batch: RoomBatch, input: RoomCommands['setRole']['input']): Promise<void> {
  await moderate(batch, { ...input, roles: [input] });
}

export async function setAffiliation(batch: RoomBatch, input: RoomCommands['setAffiliation']['input']): Promise<void> {
  await moderate(batch, { ...input, affiliations: [input] });
}
