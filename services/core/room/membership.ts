// The two ways to become a member without an admin: an invitation, and registering.

import { type Affiliation, Refusal, type RoomCommands, type RoomRole } from '@partyline/model';
import { affiliate, checkLists, type PlannedChange } from './affiliations.ts';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { atLeast, requireRank } from './ranks.ts';
import type { RoomRow } from './rows.ts';

async function enrol(batch: RoomBatch, room: LockedRoom, planned: PlannedChange): Promise<void> {
  await checkLists(batch, room, planned.user, [planned]);
  await affiliate(room, planned);
}

export async function invite(batch: RoomBatch, input: RoomCommands['invite']['input']): Promise<void> {
  const { actor, user } = input;
  const room = batch.room(input.roomId);
  const inviter = await room.requireOccupant(actor);
  if (!room.config.membersOnly) return;
  if (!room.config.anyoneInvites) requireRank(inviter.affiliation, 'admin');
  const current = await room.recordOf(user);
  if (current.affiliation === 'none') await enrol(batch, room, { user, affiliation: 'member', current });
}

/** Membership brings entry and voice, so only those who have both already may take it. */
export function mayRegister({ config, password }: RoomRow, affiliation: Affiliation, role: RoomRole | null): boolean {
  if (affiliation !== 'none') return atLeast(affiliation, 'member');
  if (role) return role !== 'visitor';
  return !(config.membersOnly || config.moderated || config.locked) && password === null;
}

export async function register(batch: RoomBatch, input: RoomCommands['register']['input']): Promise<void> {
  const { actor: user, nick } = input;
  const room = batch.room(input.roomId);
  const current = await room.recordOf(user);
  if (!mayRegister(room.row, current.affiliation, (await room.occupant(user.id))?.role ?? null)) {
    throw new Refusal('outranked', `Only an admin can make you a member of ${room.row.name}`);
  }
  const affiliation = atLeast(current.affiliation, 'admin') ? current.affiliation : nick === null ? 'none' : 'member';
  await enrol(batch, room, { user, affiliation, nick: nick ?? '', current });
}
