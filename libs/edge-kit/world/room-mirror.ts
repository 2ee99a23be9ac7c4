import type { Unsubscribe } from '@partyline/bus';
import { type Occupant, type Room, type RoomEvent, rooms } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { LogFollower } from './log-follower.ts';
import type { Reconciler, Replica } from './reconciler.ts';

export interface RoomObserver {
  /** Is called for each event in order, after the mirror has applied it. */
  receive(event: RoomEvent): void;
}

/** This process's copy of one room, shared by all of its sessions there. It lasts while it has an observer. */
export class RoomMirror implements Replica {
  readonly key: string;
  /** A join is sent only after this has resolved, so that its event is never older than the list of occupants. */
  readonly loaded: Promise<void>;
  #room: Room;
  readonly #occupants = new Map<string, Occupant>();
  readonly #observers = new Set<RoomObserver>();
  readonly #follower: LogFollower<RoomEvent>;
  readonly #unsubscribe: Unsubscribe;

  /** `head` is the number of the room's last event, and must have been read before this is called. */
  constructor(
    private readonly runtime: Runtime,
    room: Room,
    head: number,
    private readonly onUnused: () => void,
  ) {
    const roomId = room.id;
    this.key = roomId;
    this.#room = room;
    this.#follower = new LogFollower({
      read: (after) => runtime.bus.request(rooms.log, { roomId, after }),
      apply: (event) => this.#apply(event),
      failed: (error) => runtime.report(error, 'reading a room log'),
    });
    this.#unsubscribe = runtime.bus.subscribe(rooms.events(roomId), (events) => this.#follower.receive(events));
    this.loaded = this.#load(head);
  }

  get room(): Room {
    return this.#room;
  }

  /** The keys are user ids. */
  get occupants(): ReadonlyMap<string, Occupant> {
    return this.#occupants;
  }

  add(observer: RoomObserver): void {
    this.#observers.add(observer);
  }

  remove(observer: RoomObserver): void {
    if (!this.#observers.delete(observer) || this.#observers.size > 0) return;
    this.#unsubscribe();
    this.#follower.stop();
    this.onUnused();
  }

  reconcile(head: number): void {
    this.#follower.reach(head);
  }

  /** The pages may be newer than `head`. Events carry whole occupants, so replaying them ends in the same state. */
  async #load(head: number): Promise<void> {
    for await (const page of this.runtime.bus.pages(rooms.occupants, { roomId: this.key })) {
      for (const occupant of page) this.#occupants.set(occupant.user.id, occupant);
    }
    if (this.#observers.size > 0) this.#follower.start(head);
  }

  #apply(event: RoomEvent): void {
    if (event.kind === 'join' || event.kind === 'update') this.#occupants.set(event.occupant.user.id, event.occupant);
    else if (event.kind === 'leave' && event.last) this.#occupants.delete(event.occupant.user.id);
    else if (event.kind === 'topic') this.#room = { ...this.#room, topic: event.topic };
    else if (event.kind === 'configure') this.#room = event.room;
    for (const observer of this.#observers) observer.receive(event);
  }
}

/** The mirrors of the rooms in which this process has sessions. */
export class RoomMirrors {
  readonly #byRoomId = new Map<string, RoomMirror>();

  constructor(
    private readonly runtime: Runtime,
    private readonly reconciler: Reconciler,
  ) {}

  /** Returns the room's mirror, and makes one if there is none. The caller must add an observer to it at once. */
  of(room: Room, head: number): RoomMirror {
    const existing = this.#byRoomId.get(room.id);
    if (existing) return existing;
    const mirror: RoomMirror = new RoomMirror(this.runtime, room, head, () => {
      this.#byRoomId.delete(room.id);
      this.reconciler.remove(mirror);
    });
    this.#byRoomId.set(room.id, mirror);
    this.reconciler.add(mirror);
    return mirror;
  }
}
