// The rooms that the edges' `room` settings name, in which their users start.

import { randomUUID } from 'node:crypto';
import { isRefusal, LOBBY, rooms, SERVER_USER } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import type { RoomListener, Seat } from './seat.ts';
import type { Session } from './session.ts';
import type { World } from './world.ts';

/** Makes the room at start-up, before a user can take its name. `setting` is the one that names it. */
export async function reservePublicRoom(world: World, name: string, setting: string): Promise<void> {
  if (name === LOBBY) return;
  await createIfMissing(world, name).catch((error) => {
    throw isRefusal(error, 'invalid') ? new StartupError(`${setting} cannot name a room. ${error.message}.`) : error;
  });
  const room = await world.bus.request(rooms.find, { name }, { patienceMs: Number.POSITIVE_INFINITY });
  if (room?.hasPassword || room?.config.membersOnly) {
    world.runtime.log.warn(`The room ${name}, which ${setting} names, is not open to everyone. Open it, or remove it.`);
  }
}

/** An operator may have removed the room since start-up, and it is then made again. */
export function joinPublicRoom(world: World, session: Session, name: string, listener: RoomListener): Promise<Seat> {
  return session.join({ name }, listener).catch(async (error) => {
    if (!isRefusal(error, 'not-found')) throw error;
    await createIfMissing(world, name);
    return session.join({ name }, listener);
  });
}

async function createIfMissing(world: World, name: string): Promise<void> {
  const config = { persistent: true };
  try {
    await world.lanes.rooms.send('create', { roomId: randomUUID(), actor: SERVER_USER, name, config });
  } catch (error) {
    if (!isRefusal(error, 'conflict')) throw error;
  }
}
