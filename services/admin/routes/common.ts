// The schemas, paging helpers and lookups by name that the routes share.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Bus } from '@partyline/bus';
import {
  accounts,
  badCursor,
  type InRoom,
  type Page,
  Refusal,
  type RoomSummary,
  rooms,
  SERVER_USER,
  type User,
} from '@partyline/model';
import type { FastifyBaseLogger, FastifyInstance, RawServerDefault } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';

export type Api = FastifyInstance<
  RawServerDefault,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypeProvider
>;

export const pageQuery = z.object({
  cursor: z.string().max(2048).optional().describe('The `next` of the page before'),
  limit: z.coerce.number().int().min(1).max(1000).default(100),
});

export const byName = z.object({ name: z.string() });
export const byId = z.object({ id: z.string() });
export const reasonQuery = z.object({ reason: z.string().optional().describe('Shown to those whom it affects') });
export const protocolName = z.string().regex(/^\w+$/).describe('The name of an edge');
export const time = z.iso.datetime();
export const noContent = z.undefined().describe('Done');

export function listOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), next: z.string().nullable() });
}

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

export function withIsoTime<Item extends { at: number }>(item: Item): Omit<Item, 'at'> & { at: string } {
  return { ...item, at: isoTime(item.at) };
}

export function mapPage<From, To>({ items, next }: Page<From>, view: (item: From) => To): Page<To> {
  return { items: items.map(view), next };
}

/** Returns one page of a list that is held in memory. The cursor is an index into it. */
export function pageOf<Item>(all: Item[], { cursor = '0', limit }: z.infer<typeof pageQuery>): Page<Item> {
  if (!/^\d{1,9}$/.test(cursor)) throw badCursor();
  const end = Number(cursor) + limit;
  return { items: all.slice(Number(cursor), end), next: end < all.length ? String(end) : null };
}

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
