// One session's place in one room.
//
// A seat is `joining`, then `seated`, then `gone`, and never goes back. It observes the room's mirror from before
// its join is sent, and ignores every event until it sees that join. So its listener begins with the occupants
// exactly as they were at the join, and then hears each later event once. Only events change the state, and answers
// to commands do not, because an answer can overtake events that came before it in the room's order.

import {
  type MessageDetails,
  may,
  type Native,
  type Occupant,
  Refusal,
  type Room,
  type RoomCommands,
  type RoomEvent,
  type RoomEventOf,
  rooms,
  type SignalBody,
  type Status,
  type User,
} from '@partyline/model';
import type { Actor } from './actor.ts';
import type { RoomMirror } from './room-mirror.ts';
import type { World } from './world.ts';

type Invitation = Extract<SignalBody, { kind: 'invitation' }>;

/** Hears a room's log as it is. Most protocols are better served by a `RoomView`. */
export interface RoomListener {
  /** The seat's room and occupants are as they were at this very event, the session's own user included. */
  entered(seat: Seat, event: RoomEventOf<'join'>): void;
  /** Is called for every later event in the room's order, including those that this session caused. */
  changed(event: RoomEvent): void;
  /** Comes last: the session left or was removed, or the room is gone. It is not called when the session closes. */
  left(event: RoomEventOf<'leave' | 'destroy'>): void;
}

export interface JoinOptions {
  nick?: string;
  password?: string;
  /** The session's name, on a protocol that shows it in rooms. */
  resource?: string;
  /** The status to show in this room, if it is not the session's own. */
  status?: Status;
}

export class Seat {
  #state: 'joining' | 'seated' | 'gone' = 'joining';
  /** Wakes whoever waits for the next change of state. */
  #wake: (() => void) | undefined;

  constructor(
    private readonly world: World,
    private readonly session: Actor,
    private readonly mirror: RoomMirror,
    private readonly listener: RoomListener,
    private readonly onGone: () => void,
  ) {
    mirror.add(this);
  }

  get room(): Room {
    return this.mirror.room;
  }

  /** The keys are user ids. */
  get occupants(): ReadonlyMap<string, Occupant> {
    return this.mirror.occupants;
  }

  /** Resolves once the message is stored. One that is `passing`, such as a typing notice, stays out of the history. */
  say(text: string, native?: Native, passing?: true, details?: MessageDetails): Promise<void> {
    const { session } = this;
    const message = session.compose(text, native, details);
    const { id: sessionId, guestAddress: address } = session;
    return this.world.lanes.rooms.send('say', { roomId: this.room.id, sessionId, message, passing, address });
  }

  /** Lets the user into a members-only room, and signals those of their sessions that are online. */
  async invite(user: User, reason?: string): Promise<Invitation> {
    await this.session.inRoom(this.room.id, 'invite', { user });
    const { id: roomId, name: roomName, hasPassword } = this.room;
    const actor = this.session.user;
    const password = hasPassword ? await this.world.bus.request(rooms.password, { roomId, actor }) : null;
    const invitation: Invitation = { kind: 'invitation', roomId, roomName, reason, password: password ?? undefined };
    this.session.signal(user.id, invitation);
    return invitation;
  }

  update(changes: Pick<RoomCommands['update']['input'], 'nick' | 'status'>): Promise<void> {
    return this.session.inRoom(this.room.id, 'update', changes);
  }

  /** Leaves the room. Resolves once the listener's `left` has been called. */
  async leave(reason?: string, cause?: 'lost'): Promise<void> {
    await this.session.inRoom(this.room.id, 'leave', { sessionId: this.session.id, reason, cause });
    await this.#pastState('seated');
  }

  /** Joins the room. Resolves once the listener's `entered` has been called. */
  async take(options: JoinOptions & { status: Status }): Promise<void> {
    const { session, mirror } = this;
    try {
      await mirror.loaded;
      await this.world.joins.take(this.room.id, Number.POSITIVE_INFINITY, async () => {
        if (this.#state !== 'joining') return;
        const { id: sessionId, leaseId, protocol } = session;
        mirror.reconcile(await session.inRoom(this.room.id, 'join', { ...options, sessionId, leaseId, protocol }));
      });
      await this.#pastState('joining');
      session.checkOpen();
    } catch (error) {
      this.abandon();
      throw error;
    }
  }

  /** Stops listening, without telling the core. */
  abandon(): void {
    if (this.#state === 'gone') return;
    this.mirror.remove(this);
    this.onGone();
    this.#become('gone');
  }

  receive(event: RoomEvent): void {
    const sessionId = this.session.id;
    try {
      if (this.#state === 'joining') {
        if (event.kind !== 'join' || event.sessionId !== sessionId) return;
        this.#become('seated');
        this.listener.entered(this, event);
      } else if (event.kind === 'destroy' || (event.kind === 'leave' && event.sessionIds.includes(sessionId))) {
        this.abandon();
        this.listener.left(event);
      } else if (event.kind !== 'message' || may(this.session.user, 'readChat')) {
        this.listener.changed(event);
      }
    } catch (error) {
      this.session.fail(error);
    }
  }

  #become(state: 'seated' | 'gone'): void {
    this.#state = state;
    this.#wake?.();
    this.#wake = undefined;
  }

  async #pastState(state: 'joining' | 'seated'): Promise<void> {
    if (this.#state !== state) return;
    const earlier = this.#wake;
    await new Promise<void>((resolve) => {
      this.#wake = () => {
        earlier?.();
        resolve();
      };
    });
  }
}

/** Returns what to tell someone who did not choose to leave. */
export function removalReason(room: Room, event: RoomEventOf<'leave' | 'destroy'>): Refusal {
  const because = event.reason ? `: ${event.reason}` : '';
  if (event.kind === 'destroy') return new Refusal('not-found', `${room.name} has been closed${because}`);
  const by = event.by ? ` by ${event.by}` : '';
  return event.cause === 'banned'
    ? new Refusal('banned', `You were banned from ${room.name}${by}${because}`)
    : new Refusal('disconnected', `You were removed from ${room.name}${by}${because}`);
}
