import type { Unsubscribe } from '@partyline/bus';
import { type Occupant, Refusal, type Room, type RoomEvent, rooms } from '@partyline/model';
import { LogFollower } from './log-follower.ts';
import type { Seat } from './seat.ts';
import type { World } from './world.ts';

export function noSuchRoom(name: string): Refusal {
  return new Refusal('not-found', `There is no room called ${name}`);
}

/** This process's copy of one room, shared by all of its sessions there. It lasts while any has a seat. */
export class RoomMirror {
  readonly logId: string;
  readonly occupants = new Map<string, Occupant>();
  /** A join is sent only after this, so its event is never older than the snapshot. */
  readonly loaded: Promise<void>;
  readonly #seats = new Map<string, Seat>();
  readonly #follower: LogFollower<RoomEvent>;
  readonly #unsubscribe: Unsubscribe;

  /** `head` must have been read before this is called. */
  constructor(
    private readonly world: World,
    public room: Room,
    head: number,
  ) {
    const roomId = room.id;
    this.logId = roomId;
    this.#follower = new LogFollower({
      read: (after) => world.bus.request(rooms.log, { roomId, after }),
      apply: (event) => this.#apply(event),
      failed: (error) => world.runtime.report(error, 'reading a room log'),
    });
    this.#unsubscribe = world.bus.subscribe(rooms.events(roomId), (events) => this.#follower.receive(events));
    world.mirrors.set(roomId, this);
    this.loaded = this.#load(head);
  }

  add(sessionId: string, seat: Seat): void {
    this.#seats.set(sessionId, seat);
  }

  remove(sessionId: string): void {
    if (!this.#seats.delete(sessionId) || this.#seats.size > 0) return;
    this.#unsubscribe();
    this.#follower.stop();
    this.world.mirrors.delete(this.logId);
  }

  reach(head: number): void {
    this.#follower.reach(head);
  }

  /** The pages may be newer than `head`. Events carry whole occupants, so replaying them ends in the same state. */
  async #load(head: number): Promise<void> {
    for await (const page of this.world.bus.pages(rooms.occupants, { roomId: this.logId })) {
      for (const occupant of page) this.occupants.set(occupant.user.id, occupant);
    }
    if (this.#seats.size > 0) this.#follower.start(head);
  }

  #apply(event: RoomEvent): void {
    if (event.kind === 'join' || event.kind === 'update') this.occupants.set(event.occupant.user.id, event.occupant);
    else if (event.kind === 'leave' && event.last) this.occupants.delete(event.occupant.user.id);
    else if (event.kind === 'topic') this.room = { ...this.room, topic: event.topic };
    else if (event.kind === 'configure') this.room = event.room;
    for (const seat of this.#seats.values()) seat.receive(event);
  }
}
