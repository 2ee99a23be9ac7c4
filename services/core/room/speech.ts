import { acceptMessage, acceptRemark, resolveRelation } from '@partyline/core-kit';
import { type Occupant, Refusal, type RoomCommands, requireRight, SERVER_USER, type User } from '@partyline/model';
import type { RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';
import { RoomLog } from './relations.ts';

/**
 * Returns how the user appears in the room, or refuses if they may not speak. The server speaks without being in it.
 */
async function speaker(room: LockedRoom, user: User): Promise<Pick<Occupant, 'nick' | 'role'>> {
  if (user.id === SERVER_USER.id) return { nick: user.name, role: 'moderator' };
  requireRight(user, 'sendChat');
  const occupant = await room.requireOccupant(user);
  if (occupant.role === 'visitor') throw new Refusal('forbidden', `You have no voice in ${room.row.name}`);
  return occupant;
}

export async function say(batch: RoomBatch, input: RoomCommands['say']['input']): Promise<void> {
  const room = batch.room(input.roomId);
  const { nick, role } = await speaker(room, input.message.from);
  let message = acceptMessage(input.message, batch.core.settings.limits.textBytes);
  if (message.relation) {
    // A relation is stamped with an excerpt of its target, so adding one takes the right to read.
    requireRight(input.message.from, 'readChat');
    const log = new RoomLog(batch, room, role === 'moderator');
    message = await resolveRelation(message, message.relation, log);
    if (message.relation?.kind === 'retract') await log.retractFound();
  }
  const event = { kind: 'message', message, nick, sessionId: input.sessionId } as const;
  room.log(input.passing || room.config.unlogged ? { ...event, passing: true } : event);
}

export async function setTopic(batch: RoomBatch, input: RoomCommands['setTopic']['input']): Promise<void> {
  const room = batch.room(input.roomId);
  const { nick, role } = await speaker(room, input.actor);
  if (role !== 'moderator' && !room.config.anyoneSetsTopic) {
    throw new Refusal('forbidden', 'Only moderators may change the topic');
  }
  const topic = { text: acceptRemark('A topic', input.text), by: nick, byId: input.actor.id, at: batch.now };
  await room.save({ topic });
  room.log({ kind: 'topic', topic });
}
