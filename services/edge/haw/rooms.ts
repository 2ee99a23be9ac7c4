// The operations on rooms. A mistake that has a status code is thrown as one.

import { RoomView, type Session } from '@partyline/edge-kit';
import { nameKey, Refusal, type Room, type RoomSettings, rooms } from '@partyline/model';
import type { Client } from './client.ts';
import { type Line, Op, Status } from './codec.ts';
import { isDefaultRoom, isLegal, spellRoom } from './names.ts';
import { StatusRefusal } from './refusals.ts';
import { Visit } from './visit.ts';

/** The largest number that the original client can read. */
const NO_LIMIT = 2 ** 31 - 1;

export function checkedName(name: string): string {
  if (!isLegal(name)) throw new StatusRefusal(Status.badRoomName);
  if (isDefaultRoom(name)) throw new StatusRefusal(Status.roomNameTaken);
  return name;
}

export function checkedLimit(digits: string, status: number = Status.badLimit): number {
  const limit = /^\d+$/.test(digits) ? Number(digits) : 0;
  if (limit < 2 || limit > NO_LIMIT) throw new StatusRefusal(status);
  return limit;
}

export function checkedPassword(password: string | undefined, status: number = Status.badPassword): string | null {
  if (password !== undefined && !isLegal(password)) throw new StatusRefusal(status);
  return password ?? null;
}

export function visitNamed(client: Client, name: string): Visit | undefined {
  return [...client.visits.values()].find((visit) => nameKey(visit.name) === nameKey(name));
}

async function findRoom({ haw: { edge } }: Client, name: string): Promise<Room> {
  const room = await edge.bus.request(rooms.find, { name: isDefaultRoom(name) ? edge.settings.room : name });
  if (!room) throw new StatusRefusal(Status.noSuchRoom);
  return room;
}

export async function findVisit(client: Client, name: string): Promise<Visit> {
  const visit = visitNamed(client, name) ?? client.visits.get((await findRoom(client, name)).id);
  if (!visit) throw new StatusRefusal(Status.notMember);
  return visit;
}

export async function listRooms(client: Client): Promise<void> {
  const { edge, codec } = client.haw;
  const lines: Line[] = [];
  for await (const page of edge.bus.pages(rooms.list, {})) {
    for (const { name, occupantCount, config } of page) {
      lines.push([
        Op.room,
        spellRoom(name, edge.settings.room),
        occupantCount,
        Math.min(config.limit ?? NO_LIMIT, NO_LIMIT),
      ]);
    }
  }
  await client.connection.sendPages([codec.encode([[Op.roomsBegin, lines.length], ...lines, [Op.roomsEnd]])]);
}

export async function join(client: Client, session: Session, name: string, password?: string): Promise<void> {
  const { id } = await findRoom(client, name);
  const visit = client.visits.get(id);
  if (visit) visit.welcome();
  else await session.join({ id }, new RoomView(new Visit(client)), { password });
}

/** The room stays, even while empty, until `disown` is called. */
export async function found(client: Client, session: Session, name: string, settings: RoomSettings): Promise<string> {
  const { roomsPerSession } = client.haw.edge.runtime.settings.limits;
  if (client.founded.size >= roomsPerSession) {
    throw new Refusal('rate-limited', `You can found at most ${roomsPerSession} rooms`);
  }
  const id = await session.createRoom(name, { ...settings, config: { ...settings.config, persistent: true } });
  client.founded.add(id);
  if (session.closed) disown(client, session);
  return id;
}

/** A guest's rights end with the guest, so nobody could delete these rooms. Now they go with their last member. */
export function disown({ founded, haw }: Client, session: Session): void {
  for (const id of founded) {
    session
      .inRoom(id, 'configure', { config: { persistent: false } })
      .catch((error) => error.code === 'not-found' || haw.edge.runtime.report(error, 'giving up a room'));
  }
  founded.clear();
}

/** Resolves once the founder has seen the change, like every member. */
export async function reshape(client: Client, session: Session, name: string, settings: RoomSettings): Promise<void> {
  const { id } = await findRoom(client, name);
  await Promise.all([client.visits.get(id)?.reshaped(), session.inRoom(id, 'configure', settings)]);
}

export async function destroy(client: Client, session: Session, name: string): Promise<void> {
  const visit = await findVisit(client, name);
  const { id } = visit.seat.room;
  await session.inRoom(id, 'destroy', {});
  while (client.visits.has(id)) await visit.reshaped();
  client.founded.delete(id);
}
