// Builds the stanzas of XEP-0045 that show what happens in a room. Throughout, `room` is the room's bare JID. Most have
// no `to`, so that one stanza can serve every reader.

import { hash } from 'node:crypto';
import type { LeaveCause, ListedUser, Message, Occupant, RoomConfig, RoomEventOf, RoomTopic } from '@partyline/model';
import { normalResource } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { unpackMessage, unpackStatus } from '../../native.ts';
import { type Attributes, type Element, Markup, type XmlNode, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { stanzaId } from '../archive/ids.ts';
import { photoUpdate } from '../vcard-photos.ts';

export const STATUS = {
  nonAnonymous: 100,
  configured: 104,
  self: 110,
  logged: 170,
  nowUnlogged: 171,
  nowNonAnonymous: 172,
  nowAnonymous: 173,
  created: 201,
  nickAssigned: 210,
  nickChanged: 303,
} as const;

const LEAVE_STATUS: Record<LeaveCause, number[]> = {
  left: [],
  lost: [333],
  kicked: [307],
  banned: [301],
  excluded: [321],
  'closed-out': [322],
};

interface Place {
  room: string;
  roomId: string;
}

/** A room as one reader sees it. */
export interface View extends Place {
  xmpp: Xmpp;
  seesAddresses: boolean;
  /** The reader's own full JID, when the occupant shown is the reader. */
  own?: string;
}

interface Details {
  codes?: number[];
  item?: Attributes;
  by?: string;
  reason?: string;
}

export function occupantAddress(room: string, nick: string): string {
  return `${room}/${normalResource(nick) ?? nick}`;
}

/** Returns an occupant's full JID. For a user of another protocol, the protocol's name serves as the resource. */
export function realAddress(xmpp: Xmpp, { user, resource, protocol }: Occupant): string {
  return `${xmpp.addressOf(user)}/${resource ?? protocol}`;
}

export function listedAddress(xmpp: Xmpp, user: ListedUser): string {
  return user.elsewhere ? user.name : xmpp.addressOf(user);
}

/**
 * Returns the occupant id of XEP-0421, which identifies an occupant across nicks and visits. The room's id is random
 * and no client is told it, so nobody can work out which user an occupant id stands for.
 */
export function occupantId(roomId: string, userId: string): Element {
  return xml('occupant-id', { xmlns: NS.occupantId, id: hash('sha256', roomId + userId, 'base64url').slice(0, 22) });
}

export function mucUser(...children: (XmlNode | undefined | false)[]): Element {
  return xml('x', { xmlns: NS.mucUser }, ...children);
}

export function reasonElement(reason: string | null | undefined): Element | undefined {
  return reason ? xml('reason', {}, reason) : undefined;
}

const status = (code: number): Element => xml('status', { code: String(code) });

function standing({ xmpp, seesAddresses, own }: View, occupant: Occupant, details: Details): Element {
  const { codes = [], item, by, reason } = details;
  const { role, affiliation } = occupant;
  const jid = own ?? (seesAddresses ? realAddress(xmpp, occupant) : undefined);
  const actor = by !== undefined && xml('actor', { nick: by });
  const all = own ? [...codes, STATUS.self].sort() : codes;
  return mucUser(xml('item', { affiliation, role, jid, ...item }, actor, reasonElement(reason)), ...all.map(status));
}

function presenceOf({ room, roomId }: Place, { nick, user }: Occupant, ...children: (XmlNode | undefined)[]): Element {
  return xml('presence', { from: occupantAddress(room, nick) }, ...children, occupantId(roomId, user.id));
}

export function occupantPresence(view: View, occupant: Occupant, details: Details = {}): Element {
  return presenceOf(view, occupant, ...unpackStatus(occupant.status), standing(view, occupant, details));
}

function unavailablePresence(place: Place, occupant: Occupant, ...children: (Element | undefined)[]): Element {
  const stanza = presenceOf(place, occupant, ...children);
  stanza.attrs.type = 'unavailable';
  return stanza;
}

export function leavePresence(
  view: View,
  { occupant, cause, by, reason }: Pick<RoomEventOf<'leave'>, 'occupant' | 'cause' | 'by' | 'reason'>,
): Element {
  const details = { codes: LEAVE_STATUS[cause], item: { role: 'none' } };
  if (cause !== 'left')
    return unavailablePresence(view, occupant, standing(view, occupant, { ...details, by, reason }));
  return unavailablePresence(
    view,
    occupant,
    reason ? xml('status', {}, reason) : undefined,
    standing(view, occupant, details),
  );
}

/** Returns the presences for a changed occupant. A new nick shows as leaving under the old one and coming back. */
export function updatePresences(view: View, { occupant, previous, by, reason }: RoomEventOf<'update'>): Element[] {
  const current = occupantPresence(view, occupant, { by, reason, item: by ? { nick: occupant.nick } : {} });
  if (occupant.nick === previous.nick) return [current];
  const renamed = { codes: [STATUS.nickChanged], item: { nick: occupant.nick } };
  return [unavailablePresence(view, previous, standing(view, previous, renamed)), current];
}

/** Returns the presence that says that the room is gone. `native.xmpp` is the `destroy` element of an XMPP owner. */
export function destroyPresence(place: Place, self: Occupant, { reason, native }: RoomEventOf<'destroy'>): Element {
  const item = xml('item', { affiliation: 'none', role: 'none' });
  const destroy = native?.xmpp ? new Markup(native.xmpp) : xml('destroy', {}, reasonElement(reason));
  return unavailablePresence(place, self, mucUser(item, destroy, status(STATUS.self)));
}

/** Returns the answer to a client that acts as if it were in a room that it is not in: section 7.2.18. */
export function notInRoomPresence(from: string, to: string): Element {
  const item = xml('item', { affiliation: 'none', role: 'none' }, reasonElement('You are not in the room'));
  const codes = [STATUS.self, ...LEAVE_STATUS.kicked, ...LEAVE_STATUS.lost];
  return xml('presence', { from, to, type: 'unavailable' }, mucUser(item, ...codes.map(status)));
}

/** Returns a message said in the room. `seq` is its number in the archive, and is absent if it was not archived. */
export function roomMessage({ room, roomId }: Place, nick: string, message: Message, seq?: number): Element {
  const stanza = unpackMessage(message, () => ({ id: message.id }));
  stanza.attrs.from = occupantAddress(room, nick);
  stanza.attrs.type = 'groupchat';
  stanza.children.push(occupantId(roomId, message.from.id));
  if (seq !== undefined) stanza.children.push(stanzaId(room, seq, message));
  return stanza;
}

/**
 * Returns the room's subject. It is sent on entering even if empty, since clients take it as the end of the history.
 */
export function subjectMessage({ room, roomId }: Place, topic: RoomTopic | null): Element {
  const from = topic ? occupantAddress(room, topic.by) : room;
  const author = topic?.byId && occupantId(roomId, topic.byId);
  return xml('message', { from, type: 'groupchat' }, xml('subject', {}, topic?.text), author);
}

/** The key in `RoomConfig.native` under which the hashes of the room's avatars are stored. */
export const AVATAR_HASHES = 'xmpp.avatars';

export function avatarHashes({ native }: RoomConfig): string[] {
  return native?.[AVATAR_HASHES]?.match(/\S+/g) ?? [];
}

/**
 * Returns a presence from the room itself if its avatar has changed. XEP-0486, section 5.2 has this for clients that
 * learn of an avatar in no other way.
 */
export function avatarNotices(room: string, config: RoomConfig, before?: RoomConfig): Element[] {
  const [hash] = avatarHashes(config);
  return hash === (before && avatarHashes(before)[0]) ? [] : [xml('presence', { from: room }, photoUpdate(hash))];
}

/** Returns the messages that tell occupants how the room's settings have changed: section 10.2.1. */
export function configurationNotices(room: string, event: RoomEventOf<'configure'>): Element[] {
  const [now, before] = [event.room.config, event.previous.config];
  const codes: number[] = [];
  if (!now.unlogged !== !before.unlogged) codes.push(now.unlogged ? STATUS.nowUnlogged : STATUS.logged);
  if (!now.anonymous !== !before.anonymous) codes.push(now.anonymous ? STATUS.nowAnonymous : STATUS.nowNonAnonymous);
  if (!before.locked) codes.push(STATUS.configured);
  return codes.map((code) => xml('message', { from: room, type: 'groupchat' }, mucUser(status(code))));
}
