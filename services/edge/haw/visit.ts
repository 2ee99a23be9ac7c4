import { type RoomListener, removalReason, type Seat } from '@partyline/edge-kit';
import { type RoomEvent, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import type { Client } from './client.ts';
import { answerTo, type Line, Op, Status } from './codec.ts';
import { memberLines, messageLines } from './lines.ts';
import { spellRoom } from './names.ts';

/** Shows one room to one client. */
export class Visit implements RoomListener {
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

  changed(event: RoomEvent): void {
    const { connection, haw } = this.client;
    connection.send(haw.encodeEvent(event, () => this.#linesFor(event)));
    if (event.kind === 'configure') this.#onReshaped?.();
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

  #linesFor(event: RoomEvent): Line[] {
    if (event.kind === 'message')
      return messageLines(
        this.name,
        event.at,
        event.message.from.name,
        this.client.haw.edge.foldLines(event.message.text),
      );
    if (event.kind === 'configure' && event.room.name !== event.previous.name) {
      return [[Op.renamed, this.#spell(event.previous), this.#spell(event.room)]];
    }
    const membersChanged =
      (event.kind === 'join' && event.first) ||
      (event.kind === 'leave' && event.last) ||
      (event.kind === 'update' && event.occupant.user.name !== event.previous.user.name);
    return membersChanged ? memberLines(this.name, this.#seat.occupants) : [];
  }

  #spell({ name }: { name: string }): string {
    return spellRoom(name, this.client.haw.edge.settings.room);
  }
}
