// From the addresses in a stanza to rooms, occupants and users.

import { createHash } from 'node:crypto';
import {
  type ListedUser,
  nameKey,
  type Occupant,
  type Room,
  type RoomSummary,
  rooms,
  type Standing,
} from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { Incoming } from '../../tables.ts';
import type { Xmpp } from '../../xmpp.ts';
import { type Visit, visitsOf } from './visit.ts';

export async function roomAt({ session, to }: Incoming): Promise<RoomSummary> {
  const id = visitsOf(session).get(to.bare)?.seat.room.id;
  const room = await session.xmpp.edge.bus.request(rooms.find, id ? { id } : { name: to.local ?? '' });
  if (!room) throw new StanzaError('item-not-found', 'There is no such room');
  return room;
}

export function standingIn({ session }: Incoming, room: Room): Promise<Standing> {
  return session.xmpp.edge.bus.request(rooms.standing, { roomId: room.id, actor: session.core.user });
}

export function notInRoom(): StanzaError {
  return new StanzaError('not-acceptable', 'You are not in that room', { type: 'cancel' });
}

/** For a message from someone who is not in the room. */
export async function refuseOutsider(incoming: Incoming): Promise<never> {
  const { config } = await roomAt(incoming);
  throw config.locked ? new StanzaError('item-not-found', 'That room is not open yet') : notInRoom();
}

export function visitAt({ session, to }: Incoming): Visit {
  const visit = visitsOf(session).get(to.bare);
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

export function parsedAddress(text: string | undefined): Jid {
  if (text === undefined) throw new StanzaError('bad-request', 'That needs an address');
  const jid = Jid.parse(text);
  if (!jid) throw new StanzaError('jid-malformed', 'That is not an XMPP address');
  return jid;
}

export async function userAt({ edge, domain }: Xmpp, jid: Jid): Promise<ListedUser> {
  const known = jid.domain === domain && jid.local !== undefined && (await edge.findUser({ name: jid.local }));
  if (!known) throw new StanzaError('item-not-found', `There is no user ${jid.bare}`);
  const { reachable: _reachable, ...user } = known;
  return user;
}

/** An address at another domain can be listed, although nobody can come from there. */
export async function listedUserAt(xmpp: Xmpp, address: string | undefined): Promise<ListedUser> {
  const jid = parsedAddress(address);
  if (jid.domain === xmpp.domain) return userAt(xmpp, jid);
  const digest = createHash('sha256').update(jid.bare).digest('hex');
  const id = digest.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
  return { id, name: jid.bare, role: 'guest', elsewhere: true };
}
