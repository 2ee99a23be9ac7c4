import type { Bus } from '@partyline/bus';
import { accounts, type InRoom, Refusal, type RoomSummary, rooms, SERVER_USER, type User } from '@partyline/model';

export async function findRoom(bus: Bus, name: string): Promise<RoomSummary> {
  const room = await bus.request(rooms.find, { name });
  if (!room) throw new Refusal('not-found', `There is no room called ${name}`);
  return room;
}

/** Returns the room's id with the server as the actor. The admin API acts as the server, which outranks everyone. */
export async function asServerIn(bus: Bus, name: string): Promise<InRoom> {
  return { roomId: (await findRoom(bus, name)).id, actor: SERVER_USER };
}

/** Returns the account or guest that has this name. */
export async function findUser(bus: Bus, name: string): Promise<User> {
  const [found] = await bus.request(accounts.resolve, [{ name }]);
  if (!found) throw new Refusal('not-found', `There is nobody called ${name}`);
  const { reachable: _, ...user } = found;
  return user;
}
