// A public room is one in which an edge's users start. The edge's `room` setting names it.

import { randomUUID } from 'node:crypto';
import { isRefusal, LOBBY, rooms, SERVER_USER } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import type { RoomListener, Seat } from './seat.ts';
import type { Session } from './session.ts';
import type { World } from './world.ts';

/** Creates the room at start-up, before a user can take its name. `setting` is the setting that names the room. */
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

/** Joins the room, and creates it again if an operator has removed it since start-up. */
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
