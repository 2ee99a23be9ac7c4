// Finds the rooms, occupants and users that the addresses in a stanza name.

import {
  everybodyAt,
  futureHolderOf,
  type ListedUser,
  nameKey,
  type Occupant,
  type Room,
  type RoomSummary,
  rooms,
  type Standing,
  type User,
  userElsewhere,
} from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { type Jid, parsedAddress } from '../../jid.ts';
import type { Incoming } from '../../tables.ts';
import type { Xmpp } from '../../xmpp.ts';
import { type Visit, visitsOf } from './visit.ts';

export async function roomAt({ client, to }: Incoming): Promise<RoomSummary> {
  const id = visitsOf(client).get(to.bare)?.seat.room.id;
  const room = await client.xmpp.edge.bus.request(rooms.find, id ? { id } : { name: to.local ?? '' });
  if (!room) throw new StanzaError('item-not-found', 'There is no such room');
  return room;
}

export function standingIn({ client }: Incoming, room: Room): Promise<Standing> {
  return client.xmpp.edge.bus.request(rooms.standing, { roomId: room.id, actor: client.session.user });
}

export function isAdmin({ affiliation }: Pick<Standing, 'affiliation'>): boolean {
  return affiliation === 'admin' || affiliation === 'owner';
}

/** Returns the wanted occupants of a room. It asks the room service, so the asker need not be in the room. */
export async function occupantsOf(
  { edge }: Xmpp,
  room: Room,
  wanted: (each: Occupant) => boolean,
): Promise<Occupant[]> {
  const found: Occupant[] = [];
  for await (const page of edge.bus.pages(rooms.occupants, { roomId: room.id })) found.push(...page.filter(wanted));
  return found;
}

function notInRoom(): StanzaError {
  return new StanzaError('not-acceptable', 'You are not in that room', { type: 'cancel' });
}

/** Throws the error for a message from someone who is not in the room. */
export async function refuseOutsider(incoming: Incoming): Promise<never> {
  const { config } = await roomAt(incoming);
  throw config.locked ? new StanzaError('item-not-found', 'That room is not open yet') : notInRoom();
}

export function visitAt({ client, to }: Incoming): Visit {
  const visit = visitsOf(client).get(to.bare);
  if (!visit) throw notInRoom();
  return visit;
}

export function occupantNamed({ seat }: Visit, nick = ''): Occupant {
  const occupants = [...seat.occupants.values()];
  const key = nameKey(nick);
  const found = occupants.find((each) => each.nick === nick) ?? occupants.find((each) => nameKey(each.nick) === key);
  if (!found) throw new StanzaError('item-not-found', 'Nobody in the room has that nick');
  return found;
}

async function userNamed({ edge }: Xmpp, name: string): Promise<User | undefined> {
  const known = await edge.findUser({ name });
  if (!known) return undefined;
  const { reachable: _reachable, ...user } = known;
  return user;
}

export async function userAt(xmpp: Xmpp, { domain, local, bare }: Jid): Promise<User> {
  const user = domain === xmpp.domain && local !== undefined && (await userNamed(xmpp, local));
  if (!user) throw new StanzaError('item-not-found', `There is no user ${bare}`);
  return user;
}

/**
 * Returns whom an address on an affiliation list stands for: a user, this whole domain, a name that nobody holds yet,
 * or an address on another server.
 */
export async function listedUserAt(xmpp: Xmpp, address: string | undefined): Promise<ListedUser> {
  const { domain, local, bare } = parsedAddress(address);
  if (domain !== xmpp.domain) return userElsewhere(bare);
  if (local === undefined) return everybodyAt(domain);
  return (await userNamed(xmpp, local)) ?? futureHolderOf(local);
}
