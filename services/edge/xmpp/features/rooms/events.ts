// Turns a room's events into stanzas for the occupants whom they are not about. `Visit` handles an occupant's own.

import type { Seat } from '@partyline/edge-kit';
import type { Occupant, RoomConfig, RoomEvent, RoomEventOf } from '@partyline/model';
import { readableOnXmpp } from '../../native.ts';
import { type Element, xml } from '../../xml/element.ts';
import {
  avatarNotices,
  configurationNotices,
  leavePresence,
  listedAddress,
  mucUser,
  occupantPresence,
  roomMessage,
  subjectMessage,
  updatePresences,
  type View,
} from './stanzas.ts';

export function isSeen({ unseenRoles }: RoomConfig, { role }: Occupant): boolean {
  return !unseenRoles?.includes(role);
}

/** Returns the presence for an occupant whose visibility has changed. One who becomes hidden appears to leave. */
export function visibilityChange(view: View, occupant: Occupant, wasSeen: boolean, seen: boolean): Element[] {
  if (seen === wasSeen) return [];
  return [seen ? occupantPresence(view, occupant) : leavePresence(view, { occupant, cause: 'left' })];
}

function update(view: View, config: RoomConfig, event: RoomEventOf<'update'>): Element[] {
  const [wasSeen, seen] = [isSeen(config, event.previous), isSeen(config, event.occupant)];
  return wasSeen && seen ? updatePresences(view, event) : visibilityChange(view, event.occupant, wasSeen, seen);
}

/** Announces a changed affiliation in a members-only, non-anonymous room, whose members encrypt to all on its lists. */
function affiliation({ xmpp, room }: View, config: RoomConfig, event: RoomEventOf<'affiliation'>): Element[] {
  if (!config.membersOnly || config.anonymous) return [];
  const item = xml('item', { affiliation: event.affiliation, jid: listedAddress(xmpp, event.user), role: 'none' });
  return [xml('message', { from: room }, mucUser(item))];
}

export function stanzasFor(view: View, { room: { config } }: Seat, event: RoomEvent): Element[] {
  switch (event.kind) {
    case 'message': {
      const { nick, passing, seq } = event;
      const message = readableOnXmpp(event.message);
      return message ? [roomMessage(view, nick, message, passing ? undefined : seq)] : [];
    }
    case 'join':
      return event.first && isSeen(config, event.occupant) ? [occupantPresence(view, event.occupant)] : [];
    case 'leave':
      return event.last && isSeen(config, event.occupant) ? [leavePresence(view, event)] : [];
    case 'update':
      return update(view, config, event);
    case 'affiliation':
      return affiliation(view, config, event);
    case 'topic':
      return [subjectMessage(view, event.topic)];
    case 'configure':
      return [
        ...configurationNotices(view.room, event),
        ...avatarNotices(view.room, event.room.config, event.previous.config),
      ];
    case 'destroy':
      return [];
  }
}
