// For protocols with one public chat and one user list.

import {
  type InboxEntry,
  isRefusal,
  LOBBY,
  lookupFor,
  type Native,
  nameKey,
  nameTag,
  type Occupant,
  type RoomEvent,
  type RoomEventOf,
  type RoomTopic,
  type User,
} from '@partyline/model';
import { type Setting, setting } from '@partyline/runtime';
import { encodeEach } from '../wire/encode-once.ts';
import type { Delivery } from './inbox-reader.ts';
import { joinPublicRoom } from './public-rooms.ts';
import { type RoomListener, removalReason, type Seat } from './seat.ts';
import type { Session } from './session.ts';
import type { World } from './world.ts';

const MAX_CORRESPONDENTS = 100;

// Folding and hashing a name is slow, and a search would do it for everyone in the room.
const keyOf = encodeEach((user: User) => nameKey(user.name));
const tagOf = encodeEach((user: User) => nameTag(user.name));

export const roomSetting: Setting<string> = setting.text(
  LOBBY,
  'The room that is its public chat. It is made if need be',
);

/** These protocols have no nicks per room, so they show `user.name`. */
export interface LobbyListener {
  /** Comes first. `lobby.people` holds everyone who is there, this user included. */
  entered?(lobby: Lobby): void;
  arrived?(person: Occupant): void;
  /** A new name, status or role. Also called for the session's own user. */
  changed?(person: Occupant, previous: Occupant): void;
  /** Follows `changed` when the name is new. */
  renamed?(user: User, previous: User): void;
  /** `event` is missing for someone who was listed only as the author of a direct message. */
  departed?(person: Occupant, event?: RoomEventOf<'leave'>): void;
  /** `own` when this session said it. The author is in the list, unless it is the server. */
  said(event: RoomEventOf<'message'>, own: boolean): void;
  topic?(topic: RoomTopic): void;
  /**
   * Its author has been announced through `arrived`, unless a guest wrote it whose name has since passed to
   * someone in the room. Leave it out where there are no direct messages.
   */
  told?(entry: InboxEntry, delivery: Delivery): void;
}

/** One session's view of its public chat, and of whoever has written to it from elsewhere. */
export class Lobby {
  #seat!: Seat;
  /** Authors of direct messages who are not in the room, by user id, the longest known first. */
  #correspondents: Map<string, Occupant> | undefined;

  private constructor(
    readonly session: Session,
    private readonly listener: LobbyListener,
  ) {}

  /** Being removed from the room ends the session, and so does failing to get in. */
  static async enter(world: World, session: Session, roomName: string, listener: LobbyListener): Promise<Lobby> {
    const lobby = new Lobby(session, listener);
    try {
      await joinPublicRoom(world, session, roomName, lobby.#roomListener());
      if (listener.told) await session.openInbox({ received: (entry, delivery) => lobby.#receive(entry, delivery) });
    } catch (error) {
      if (isRefusal(error)) session.end(error);
      throw error;
    }
    return lobby;
  }

  get seat(): Seat {
    return this.#seat;
  }

  get people(): Occupant[] {
    return [...this.#seat.occupants.values(), ...(this.#correspondents?.values() ?? [])];
  }

  person(userId: string): Occupant | undefined {
    return this.#seat.occupants.get(userId) ?? this.#correspondents?.get(userId);
  }

  /** By name or stand-in. */
  personNamed(name: string): Occupant | undefined {
    const lookup = lookupFor(name);
    return this.people.find(({ user }) => ('tag' in lookup ? tagOf(user) === lookup.tag : keyOf(user) === lookup.key));
  }

  say(text: string, native?: Native): Promise<void> {
    return this.#seat.say(text, native);
  }

  /** Puts someone from outside the room on this session's list, so that the client accepts what they send. */
  introduce(user: User): void {
    if (this.#seat.occupants.has(user.id)) return;
    const known = this.#correspondents?.get(user.id);
    if (known?.user.name === user.name) return;
    // Under a name that is now somebody else's, a reply would go astray.
    if (known) this.#forget(known);
    this.#forgetNamesakeOf(user);
    const inUse = [...this.#seat.occupants.values()].some((person) => keyOf(person.user) === keyOf(user));
    if (inUse) return;

    this.#correspondents ??= new Map();
    const [oldest] = this.#correspondents.values();
    if (oldest && this.#correspondents.size >= MAX_CORRESPONDENTS) this.#forget(oldest);
    const status = { availability: 'away', text: `Not in ${this.#seat.room.name}` } as const;
    const person: Occupant = { user, nick: user.name, role: 'visitor', affiliation: 'none', protocol: '', status };
    this.#correspondents.set(user.id, person);
    this.listener.arrived?.(person);
  }

  #roomListener(): RoomListener {
    return {
      entered: (seat) => {
        this.#seat = seat;
        this.listener.entered?.(this);
      },
      changed: (event) => this.#apply(event),
      left: (event) => this.session.end(removalReason(this.#seat.room, event)),
    };
  }

  #apply(event: RoomEvent): void {
    const { listener } = this;
    if (event.kind === 'message') {
      if (event.message.text !== '') listener.said(event, event.sessionId === this.session.id);
    } else if (event.kind === 'join' && event.first) {
      this.#arrive(event.occupant);
    } else if (event.kind === 'leave' && event.last) {
      listener.departed?.(event.occupant, event);
    } else if (event.kind === 'update') {
      this.#forgetNamesakeOf(event.occupant.user);
      this.#change(event.occupant, event.previous);
    } else if (event.kind === 'topic') {
      listener.topic?.(event.topic);
    }
  }

  #arrive(person: Occupant): void {
    const known = this.#correspondents?.get(person.user.id);
    this.#correspondents?.delete(person.user.id);
    this.#forgetNamesakeOf(person.user);
    if (known) this.#change(person, known);
    else this.listener.arrived?.(person);
  }

  #change(person: Occupant, previous: Occupant): void {
    this.listener.changed?.(person, previous);
    if (person.user.name !== previous.user.name) this.listener.renamed?.(person.user, previous.user);
  }

  #receive(entry: InboxEntry, delivery: Delivery): void {
    // Without text it is some other protocol's receipt or the like. It waits for a session that can read it.
    if (entry.message.text === '') return;
    this.introduce(entry.message.from);
    this.listener.told?.(entry, delivery);
  }

  #forgetNamesakeOf(user: User): void {
    for (const person of this.#correspondents?.values() ?? []) {
      if (keyOf(person.user) === keyOf(user)) this.#forget(person);
    }
  }

  #forget(person: Occupant): void {
    this.#correspondents?.delete(person.user.id);
    this.listener.departed?.(person);
  }
}
