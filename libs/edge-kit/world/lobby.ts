// The public chat and the user list of a protocol that has only one of each.
//
// The list holds the occupants of the current room, and the correspondents: people outside it who have written to
// the user. A client is always told of a person before it is shown their words, and no name is in the list twice.
// The current room is the edge's home room at first. A move joins the new room, shows the client the difference
// between the two lists, and only then leaves the old room, so a refused move changes nothing.

import { isDeepStrictEqual } from 'node:util';
import {
  type InboxEntry,
  isRefusal,
  LOBBY,
  lookupFor,
  type MessageDetails,
  type Native,
  nameKey,
  nameTag,
  type Occupant,
  Refusal,
  type Room,
  type RoomEventOf,
  type RoomTopic,
  SERVER_NAME,
  type User,
} from '@partyline/model';
import { type Setting, setting } from '@partyline/runtime';
import { encodeEach } from '../wire/encode-once.ts';
import type { Delivery } from './inbox-reader.ts';
import { joinPublicRoom } from './public-rooms.ts';
import { RoomView } from './room-view.ts';
import { removalReason, type Seat } from './seat.ts';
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
  /** Comes first, and only once. `lobby.people` holds everyone who is there, this user included. */
  entered?(lobby: Lobby): void;
  arrived?(person: Occupant): void;
  /** Someone has a new name, status or role. It is called for the session's own user too. */
  changed?(person: Occupant, previous: Occupant): void;
  /** Follows `changed` when the name is new. */
  renamed?(user: User, previous: User): void;
  /** `event` is missing for someone who only drops off this list: a correspondent, or an occupant of the last room. */
  departed?(person: Occupant, event?: RoomEventOf<'leave'>): void;
  /** `own` is true when this session said it. The author is in the list, unless it is the server. */
  said(event: RoomEventOf<'message'>, own: boolean): void;
  topic?(topic: RoomTopic): void;
  /**
   * A direct message has come. Its author has been announced through `arrived`, unless a guest wrote it whose name
   * has since passed to someone in the room. A protocol without direct messages leaves this out.
   */
  told?(entry: InboxEntry, delivery: Delivery): void;
}

export class Lobby {
  /** It is set when the home room is entered, which happens before anyone is given the lobby. */
  #seat!: Seat;
  /** The occupants that the client knows of. They are the seat's, except between a removal and the return home. */
  #occupants: ReadonlyMap<string, Occupant> = new Map();
  /** The keys are user ids, and the correspondent who has been known longest comes first. */
  #correspondents: Map<string, Occupant> | undefined;
  #atHome = true;
  #moving: Promise<unknown> | undefined;

  private constructor(
    private readonly world: World,
    readonly session: Session,
    private readonly homeName: string,
    private readonly listener: LobbyListener,
  ) {}

  /** Failing to get into the home room ends the session, and so does being removed from it. */
  static async enter(world: World, session: Session, homeName: string, listener: LobbyListener): Promise<Lobby> {
    const lobby = new Lobby(world, session, homeName, listener);
    try {
      await lobby.#joinHome();
      if (listener.told) await session.openInbox({ received: (entry, delivery) => lobby.#receive(entry, delivery) });
    } catch (error) {
      if (isRefusal(error)) session.end(error);
      throw error;
    }
    return lobby;
  }

  /** The seat in the current room. A move replaces it, so do not keep it. */
  get seat(): Seat {
    return this.#seat;
  }

  get people(): Occupant[] {
    return [...this.#occupants.values(), ...(this.#correspondents?.values() ?? [])];
  }

  person(userId: string): Occupant | undefined {
    return this.#occupants.get(userId) ?? this.#correspondents?.get(userId);
  }

  /** Finds someone in the list by their name or its stand-in. */
  personNamed(name: string): Occupant | undefined {
    const lookup = lookupFor(name);
    return this.people.find(({ user }) => ('tag' in lookup ? tagOf(user) === lookup.tag : keyOf(user) === lookup.key));
  }

  say(text: string, native?: Native, details?: MessageDetails): Promise<void> {
    return this.#seat.say(text, native, undefined, details);
  }

  /** Makes another room the public chat. Being removed from that room brings the session back home. */
  moveTo(roomName: string, password?: string): Promise<void> {
    if (nameKey(roomName) === nameKey(this.homeName)) return this.moveHome();
    return this.#move(() => this.session.join({ name: roomName }, this.#view(false), { password }));
  }

  moveHome(): Promise<void> {
    return this.#move(() => this.#joinHome());
  }

  /** Puts someone from outside the room on this session's list, so that the client accepts what they send. */
  introduce(user: User): void {
    if (this.#occupants.has(user.id)) return;
    const known = this.#correspondents?.get(user.id);
    if (known?.user.name === user.name) return;
    // The old name may be somebody else's by now, and a reply to it would go astray.
    if (known) this.#forget(known);
    this.#forgetNamesakeOf(user);
    const inUse = [...this.#occupants.values()].some((person) => keyOf(person.user) === keyOf(user));
    if (inUse) return;

    this.#correspondents ??= new Map();
    const [oldest] = this.#correspondents.values();
    if (oldest && this.#correspondents.size >= MAX_CORRESPONDENTS) this.#forget(oldest);
    const status = { availability: 'away', text: `Not in ${this.#seat.room.name}` } as const;
    const person: Occupant = { user, nick: user.name, role: 'visitor', affiliation: 'none', protocol: '', status };
    this.#correspondents.set(user.id, person);
    this.listener.arrived?.(person);
  }

  #joinHome(): Promise<Seat> {
    return joinPublicRoom(this.world, this.session, this.homeName, this.#view(true));
  }

  async #move(join: () => Promise<Seat>): Promise<void> {
    if (this.#moving) throw new Refusal('conflict', 'You are on your way to another room');
    const previous = this.#seat;
    const move = join().then(() => previous.leave());
    this.#moving = move.catch(() => {});
    await move.finally(() => {
      this.#moving = undefined;
    });
  }

  /** The view falls silent once another room has become the current one. */
  #view(isHome: boolean): RoomView {
    const { listener } = this;
    let own: Seat;
    const isCurrent = (): boolean => own === this.#seat;
    return new RoomView({
      entered: (seat) => {
        own = seat;
        this.#atHome = isHome;
        this.#switchTo(seat);
      },
      arrived: (person) => isCurrent() && this.#arrive(person),
      changed: (person, previous) => isCurrent() && this.#change(person, previous),
      departed: (person, event) => isCurrent() && listener.departed?.(person, event),
      said: (event, isOwn) => isCurrent() && listener.said(event, isOwn),
      topic: (topic) => isCurrent() && listener.topic?.(topic),
      left: (event) => isCurrent() && this.#removed(event),
    });
  }

  #switchTo(seat: Seat): void {
    const previous: Seat | undefined = this.#seat;
    const before = this.#occupants;
    this.#seat = seat;
    this.#occupants = seat.occupants;
    if (previous) this.#showDifference(previous.room, before);
    else this.listener.entered?.(this);
  }

  #showDifference(previous: Room, before: ReadonlyMap<string, Occupant>): void {
    const { listener, seat } = this;
    // Departures come first, because a name in the old list may belong to somebody else in the new one.
    for (const [userId, person] of before) if (!seat.occupants.has(userId)) listener.departed?.(person);
    for (const [userId, person] of seat.occupants) {
      const known = before.get(userId);
      if (!known) this.#arrive(person);
      else if (!isDeepStrictEqual(known, person)) this.#change(person, known);
    }
    const topic = seat.room.topic ?? { text: '', by: SERVER_NAME, at: Date.now() };
    if (topic.text !== (previous.topic?.text ?? '')) listener.topic?.(topic);
  }

  #removed(event: RoomEventOf<'leave' | 'destroy'>): void {
    const reason = removalReason(this.#seat.room, event);
    if (this.#atHome) {
      this.session.end(reason);
      return;
    }
    // The mirror goes on changing for other sessions, and the client has not been told that its own user left.
    const known = new Map(this.#occupants);
    if (event.kind === 'leave') known.set(event.occupant.user.id, event.occupant);
    this.#occupants = known;
    this.session.link.notice(reason.message);
    this.#returnHomeFrom(this.#seat).catch((error) => this.session.closed || this.session.fail(error));
  }

  async #returnHomeFrom(lost: Seat): Promise<void> {
    while (this.#moving) await this.#moving;
    if (this.#seat === lost) await this.moveHome();
  }

  #arrive(person: Occupant): void {
    const known = this.#correspondents?.get(person.user.id);
    this.#correspondents?.delete(person.user.id);
    this.#forgetNamesakeOf(person.user);
    if (known) this.#change(person, known);
    else this.listener.arrived?.(person);
  }

  #change(person: Occupant, previous: Occupant): void {
    this.#forgetNamesakeOf(person.user);
    this.listener.changed?.(person, previous);
    if (person.user.name !== previous.user.name) this.listener.renamed?.(person.user, previous.user);
  }

  #receive(entry: InboxEntry, delivery: Delivery): void {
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
