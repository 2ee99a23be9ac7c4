import type { Occupant, RoomEvent, RoomEventOf, RoomTopic, User } from '@partyline/model';
import { encodeOnce } from '../wire/encode-once.ts';
import { type Abilities, readableBy } from './readable.ts';
import type { RoomListener, Seat } from './seat.ts';

/**
 * Hears a room as a list of people and what they say. An `event` is the same object for every session in the
 * process, so it can be the key of `encodeOnce`.
 */
export interface RoomViewListener extends Abilities {
  /** Comes first. `seat.occupants` holds everyone who is there, `self` included. */
  entered(seat: Seat, self: Occupant): void;
  arrived?(person: Occupant, event: RoomEventOf<'join'>): void;
  /** Someone has a new name, nick, status or role. It is called for the session's own user too. */
  changed?(person: Occupant, previous: Occupant, event: RoomEventOf<'update'>): void;
  /** Follows `changed` when the user's name is new. */
  renamed?(user: User, previous: User, event: RoomEventOf<'update'>): void;
  departed?(person: Occupant, event: RoomEventOf<'leave'>): void;
  /** `own` is true when this session said it. The author is among the occupants, unless it is the server. */
  said(event: RoomEventOf<'message'>, own: boolean): void;
  topic?(topic: RoomTopic): void;
  /** The room has a new name or new settings. */
  configured?(event: RoomEventOf<'configure'>): void;
  /** Comes last: the session left or was removed, or the room is gone. It is not called when the session closes. */
  left(event: RoomEventOf<'leave' | 'destroy'>): void;
}

const PLAIN_TEXT: Abilities = {};

function eventFor(reader: Abilities, event: RoomEventOf<'message'>): RoomEventOf<'message'> | undefined {
  const message = readableBy(reader, event.message)?.message;
  return message === event.message ? event : message && { ...event, message };
}

// Most readers take only plain text. Giving them all one event lets their encoders run once for the room.
const plainEventFor = encodeOnce((event: RoomEventOf<'message'>) => eventFor(PLAIN_TEXT, event));

/**
 * Turns a room's log into what one session is shown. A user with several sessions in the room arrives with the
 * first of them and departs with the last. Pass it to `session.join`.
 */
export class RoomView implements RoomListener {
  #sessionId: string | undefined;

  constructor(private readonly listener: RoomViewListener) {}

  entered(seat: Seat, { sessionId, occupant }: RoomEventOf<'join'>): void {
    this.#sessionId = sessionId;
    this.listener.entered(seat, occupant);
  }

  changed(event: RoomEvent): void {
    const { listener } = this;
    if (event.kind === 'message') {
      const shown = listener.relations || listener.showsPayload ? eventFor(listener, event) : plainEventFor(event);
      if (shown) listener.said(shown, event.sessionId === this.#sessionId);
    } else if (event.kind === 'join' && event.first) {
      listener.arrived?.(event.occupant, event);
    } else if (event.kind === 'leave' && event.last) {
      listener.departed?.(event.occupant, event);
    } else if (event.kind === 'update') {
      const { occupant, previous } = event;
      listener.changed?.(occupant, previous, event);
      if (occupant.user.name !== previous.user.name) listener.renamed?.(occupant.user, previous.user, event);
    } else if (event.kind === 'topic') {
      listener.topic?.(event.topic);
    } else if (event.kind === 'configure') {
      listener.configured?.(event);
    }
  }

  left(event: RoomEventOf<'leave' | 'destroy'>): void {
    this.listener.left(event);
  }
}
