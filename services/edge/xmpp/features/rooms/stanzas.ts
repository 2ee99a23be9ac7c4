// What happens in a room, as the stanzas of XEP-0045. `room` is its bare JID, and `to` is left to the session.

import type { LeaveCause, Message, Occupant, RoomEventOf, RoomTopic } from '@partyline/model';
import { normalResource } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { unpackMessage, unpackStatus } from '../../native.ts';
import { type Attributes, type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';

export const STATUS = { nonAnonymous: 100, self: 110, created: 201, nickAssigned: 210, nickChanged: 303 } as const;

const LEAVE_STATUS: Record<LeaveCause, number[]> = {
  left: [],
  lost: [333],
  kicked: [307],
  banned: [301],
  excluded: [321],
  'closed-out': [322],
};

interface Details {
  codes?: number[];
  item?: Attributes;
  by?: string;
  reason?: string;
}

export function occupantAddress(room: string, nick: string): string {
  return `${room}/${normalResource(nick) ?? nick}`;
}

function standing(xmpp: Xmpp, { user, role, affiliation }: Occupant, details: Details): Element {
  const { codes = [], item, by, reason } = details;
  const why = [by !== undefined && xml('actor', { nick: by }), reason !== undefined && xml('reason', {}, reason)];
  return xml(
    'x',
    { xmlns: NS.mucUser },
    xml('item', { affiliation, role, jid: xmpp.addressOf(user), ...item }, ...why),
    ...codes.map((code) => xml('status', { code: String(code) })),
  );
}

export function occupantPresence(xmpp: Xmpp, room: string, occupant: Occupant, details: Details = {}): Element {
  const from = occupantAddress(room, occupant.nick);
  return xml('presence', { from }, ...unpackStatus(occupant.status), standing(xmpp, occupant, details));
}

function absence(room: string, { nick }: Occupant, ...children: (Element | undefined)[]): Element {
  return xml('presence', { from: occupantAddress(room, nick), type: 'unavailable' }, ...children);
}

export function leavePresence(xmpp: Xmpp, room: string, event: RoomEventOf<'leave'>, codes: number[]): Element {
  const { occupant, cause, by, reason } = event;
  const details = { codes: [...LEAVE_STATUS[cause], ...codes], item: { role: 'none' } };
  if (cause !== 'left') return absence(room, occupant, standing(xmpp, occupant, { ...details, by, reason }));
  return absence(room, occupant, reason ? xml('status', {}, reason) : undefined, standing(xmpp, occupant, details));
}

/** A new nick shows as leaving under the old one and coming back. */
export function updatePresences(xmpp: Xmpp, room: string, event: RoomEventOf<'update'>, codes: number[]): Element[] {
  const { occupant, previous, by, reason } = event;
  const current = occupantPresence(xmpp, room, occupant, { codes, by, reason });
  if (occupant.nick === previous.nick) return [current];
  const renamed = { codes: [STATUS.nickChanged, ...codes], item: { nick: occupant.nick } };
  return [absence(room, previous, standing(xmpp, previous, renamed)), current];
}

export function destroyPresence(room: string, self: Occupant, { reason }: RoomEventOf<'destroy'>): Element {
  const item = xml('item', { affiliation: 'none', role: 'none' });
  const destroy = xml('destroy', {}, reason !== undefined && xml('reason', {}, reason));
  const status = xml('status', { code: String(STATUS.self) });
  return absence(room, self, xml('x', { xmlns: NS.mucUser }, item, destroy, status));
}

export function roomMessage(room: string, nick: string, message: Message): Element {
  const stanza = unpackMessage(message, () => ({ id: message.id }));
  stanza.attrs.from = occupantAddress(room, nick);
  stanza.attrs.type = 'groupchat';
  return stanza;
}

/** Sent on entering even when there is no topic, since clients take it as the end of the history. */
export function subjectMessage(room: string, topic: RoomTopic | null): Element {
  const from = topic ? occupantAddress(room, topic.by) : room;
  return xml('message', { from, type: 'groupchat' }, xml('subject', {}, topic?.text));
}
