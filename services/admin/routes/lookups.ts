// From the names in a path to what they stand for.

import type { Bus } from '@partyline/bus';
import { accounts, type InRoom, Refusal, type RoomSummary, rooms, SERVER_USER, type User } from '@partyline/model';

export async function findRoom(bus: Bus, name: string): Promise<RoomSummary> {
  const room = await bus.request(rooms.find, { name });
  if (!room) throw new Refusal('not-found', `There is no room called ${name}`);
  return room;
}

/** The admin API acts in a room as the server, which outranks everyone. */
export async function asServerIn(bus: Bus, name: string): Promise<InRoom> {
  return { roomId: (await findRoom(bus, name)).id, actor: SERVER_USER };
}

/** An account or a guest. */
export async function findUser(bus: Bus, name: string): Promise<User> {
  const [found] = await bus.request(accounts.resolve, [{ name }]);
  if (!found) throw new Refusal('not-found', `There is nobody called ${name}`);
  const { reachable: _, ...user } = found;
  return user;
}
