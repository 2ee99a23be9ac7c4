import { type RoomViewListener, removalReason, type Seat } from '@partyline/edge-kit';
import { type Occupant, type RoomEvent, type RoomEventOf, SERVER_NAME, type User } from '@partyline/model';
import type { Client } from './client.ts';
import { answerTo, type Line, Op, Status } from './codec.ts';
import { memberLines, messageLines } from './lines.ts';
import { spellRoom } from './names.ts';

/** Shows one room to one client. */
export class Visit implements RoomViewListener {
  #seat!: Seat;
  #onReshaped: (() => void) | undefined;

  constructor(private readonly client: Client) {}

  get seat(): Seat {
    return this.#seat;
  }

  get name(): string {
    return this.#spell(this.#seat.room);
  }

  entered(seat: Seat): void {
    this.#seat = seat;
    this.client.visits.set(seat.room.id, this);
    this.welcome();
  }

  welcome(): void {
    this.client.send([answerTo(Op.join), Status.ok, this.name]);
    this.client.connection.send(this.client.haw.codec.encode(memberLines(this.name, this.#seat.occupants)));
  }

  arrived(_person: Occupant, event: RoomEvent): void {
    this.#showMembers(event);
  }

  departed(_person: Occupant, event: RoomEvent): void {
    this.#showMembers(event);
  }

  renamed(_user: User, _previous: User, event: RoomEvent): void {
    this.#showMembers(event);
  }

  said(event: RoomEventOf<'message'>): void {
    const { from, text } = event.message;
    this.#show(event, () => messageLines(this.name, event.at, from.name, this.client.haw.edge.foldLines(text)));
  }

  configured(event: RoomEventOf<'configure'>): void {
    const { room, previous } = event;
    if (room.name !== previous.name) this.#show(event, () => [[Op.renamed, this.#spell(previous), this.#spell(room)]]);
    this.#onReshaped?.();
  }

  left(event: RoomEventOf<'leave' | 'destroy'>): void {
    const { room } = this.#seat;
    // The packet names no room and gives no reason.
    if (event.kind === 'leave' ? event.cause !== 'left' : event.reason) {
      this.client.send(...messageLines(this.name, event.at, SERVER_NAME, removalReason(room, event).message));
    }
    this.client.visits.delete(room.id);
    this.client.send([answerTo(Op.leave), Status.ok]);
    this.#onReshaped?.();
  }

  /** Resolves once the client has been told of the room's next change of settings, or has left it. */
  reshaped(): Promise<void> {
    return new Promise((resolve) => {
      this.#onReshaped = resolve;
    });
  }

  /** The protocol has no packet for one arrival or departure, so the whole list is sent again. */
  #showMembers(event: RoomEvent): void {
    this.#show(event, () => memberLines(this.name, this.#seat.occupants));
  }

  #show(event: RoomEvent, lines: () => Line[]): void {
    this.client.connection.send(this.client.haw.encodeEvent(event, lines));
  }

  #spell({ name }: { name: string }): string {
    return spellRoom(name, this.client.haw.edge.settings.room);
  }
}
