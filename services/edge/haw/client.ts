// A connection as the handlers see it, and the rooms that it has joined.

import { type Connection, type Edge, RoomView, removalReason, type Seat, type Session } from '@partyline/edge-kit';
import { nameKey, type RoomEvent, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import { answerTo, type Codec, type Line, memberLines, messageLines, Op, Status, spellRoom } from './codec.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export interface Haw {
  edge: Edge<Settings>;
  codec: Codec;
  /** Encodes the packets for an event. `lines` runs only for the first reader, and the others get the same bytes. */
  encodeEvent(event: RoomEvent, lines: () => Line[]): Buffer;
}

export interface LoggedIn {
  stage: 'loggedIn';
  session: Session;
}

/** A connection stays open after a logout, so it can pass through these stages many times. */
export type State = { stage: 'loggedOut' } | LoggedIn;

export interface Client {
  readonly haw: Haw;
  readonly connection: Connection;
  readonly state: State;
  /** The rooms that the client is in, keyed by room id. */
  readonly joined: Map<string, JoinedRoom>;
  /** The ids of the rooms that the client has created since it logged in. */
  readonly founded: Set<string>;
  setState(state: State): void;
  send(...lines: Line[]): void;
}

/** Sends one room's events to one client. */
export class JoinedRoom {
  #onChange: (() => void) | undefined;

  constructor(
    private readonly client: Client,
    readonly seat: Seat,
  ) {}

  /** The room's name, as it is spelled on the wire. */
  get name(): string {
    return this.#spell(this.seat.room);
  }

  /** Answers a join with success and the member list. */
  confirmJoin(): void {
    this.client.send([answerTo(Op.join), Status.ok, this.name]);
    this.client.connection.send(this.client.haw.codec.encode(memberLines(this.name, this.seat.occupants)));
  }

  /** Sends the whole member list again, since the protocol has no packet for one arrival or departure. */
  showMembers(event: RoomEvent): void {
    this.#show(event, () => memberLines(this.name, this.seat.occupants));
  }

  showMessage(event: RoomEventOf<'message'>): void {
    const { from, text } = event.message;
    this.#show(event, () => messageLines(this.name, event.at, from.name, this.client.haw.edge.foldLines(text)));
  }

  configured(event: RoomEventOf<'configure'>): void {
    const { room, previous } = event;
    if (room.name !== previous.name) this.#show(event, () => [[Op.renamed, this.#spell(previous), this.#spell(room)]]);
    this.#onChange?.();
  }

  left(event: RoomEventOf<'leave' | 'destroy'>): void {
    const { room } = this.seat;
    // The packet for leaving names no room and gives no reason, so a message from the server explains a removal.
    if (event.kind === 'leave' ? event.cause !== 'left' : event.reason) {
      this.client.send(...messageLines(this.name, event.at, SERVER_NAME, removalReason(room, event).message));
    }
    this.client.joined.delete(room.id);
    this.client.send([answerTo(Op.leave), Status.ok]);
    this.#onChange?.();
  }

  /** Resolves once the client has been told of the room's next change of settings, or has left the room. */
  nextChange(): Promise<void> {
    return new Promise((resolve) => {
      this.#onChange = resolve;
    });
  }

  #show(event: RoomEvent, lines: () => Line[]): void {
    this.client.connection.send(this.client.haw.encodeEvent(event, lines));
  }

  #spell({ name }: { name: string }): string {
    return spellRoom(name, this.client.haw.edge.settings.room);
  }
}

/** Returns the listener for one join. When the join succeeds, it adds the room to `client.joined` and answers. */
export function roomViewFor(client: Client): RoomView {
  let room: JoinedRoom | undefined;
  return new RoomView({
    entered(seat) {
      room = new JoinedRoom(client, seat);
      client.joined.set(seat.room.id, room);
      room.confirmJoin();
    },
    arrived: (_person, event) => room?.showMembers(event),
    departed: (_person, event) => room?.showMembers(event),
    renamed: (_user, _previous, event) => room?.showMembers(event),
    said: (event) => room?.showMessage(event),
    configured: (event) => room?.configured(event),
    left: (event) => room?.left(event),
  });
}

export function joinedRoomNamed(client: Client, name: string): JoinedRoom | undefined {
  return [...client.joined.values()].find((room) => nameKey(room.name) === nameKey(name));
}
