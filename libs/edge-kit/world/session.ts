// A signed-in user on one link, and everything that a protocol can do in that user's name.
//
// A session is open from its construction until `close`, which runs once however often it is called. Closing stops
// all listeners at once, and then tells the core in the background: first the seats and the presence go, and then a
// guest's name. Those commands are repeated until they succeed or the lease ends, so that no ghost is left behind.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { internalError, type Unsubscribe } from '@partyline/bus';
import {
  accounts,
  type InboxCommands,
  type InRoom,
  isGuest,
  isRefusal,
  type Message,
  type MessageDetails,
  may,
  type Native,
  nameTag,
  ONLINE,
  Refusal,
  type RoomCommands,
  type RoomSettings,
  requireRight,
  rooms,
  type Signal,
  type SignalBody,
  type Status,
  signals,
  type User,
  type UserRef,
} from '@partyline/model';
import { Contacts } from '../contacts/contacts.ts';
import type { Actor, ActorCommand } from './actor.ts';
import { type InboxListener, InboxReader } from './inbox-reader.ts';
import { isBacklogged, type Link } from './link.ts';
import { type JoinOptions, type RoomListener, Seat } from './seat.ts';
import type { World } from './world.ts';

const RETRY_MS = 1000;
/** A room command is stored and shown to a whole room, so it is counted as a frame of at least this size. */
const ROOM_COMMAND_BYTES = 1024;

interface StatusOptions {
  inRooms?: boolean;
  /** Contacts are shown these parting words when the session hides. */
  farewell?: Status;
}

export class Session implements Actor {
  readonly id = randomUUID();
  readonly #seats = new Map<string, Seat>();
  #inbox: InboxReader | undefined;
  #contacts: Contacts | undefined;
  #stopSignals: Unsubscribe | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly world: World,
    readonly link: Link,
    readonly protocol: string,
    readonly leaseId: string,
    public user: User,
    public status: Status | null,
    readonly auxiliary: boolean,
  ) {
    world.sessions.add(this);
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** The keys are room ids. */
  get seats(): ReadonlyMap<string, Seat> {
    return this.#seats;
  }

  get guestAddress(): string | undefined {
    return isGuest(this.user) ? this.link.address : undefined;
  }

  compose(text: string, native?: Native, details?: MessageDetails): Message {
    return { id: randomUUID(), from: this.user, text, native, ...details };
  }

  /** Sends a direct message. Resolves once it is stored. */
  tell(to: UserRef, text: string, native?: Native, details?: MessageDetails): Promise<InboxCommands['send']['output']> {
    const message = this.compose(text, native, details);
    return this.world.lanes.inbox.send('send', { message, to, sessionId: this.id, address: this.guestAddress });
  }

  /** Begins to deliver direct messages. With `waiting: false`, only those that arrive from now on. */
  openInbox(listener: InboxListener, { waiting = true } = {}): Promise<void> {
    this.checkOpen();
    this.closeInbox();
    this.#inbox = new InboxReader(this.world, this, listener);
    return this.#inbox.start(waiting);
  }

  /** Offers the waiting messages again, to a listener that passed over them and would now take them. */
  async rereadInbox(): Promise<void> {
    await this.#inbox?.reread();
  }

  closeInbox(): void {
    this.#inbox?.stop();
    this.#inbox = undefined;
  }

  /** Returns the user's contacts and blocks, which are read at the first call and kept up to date from then on. */
  async contacts(): Promise<Contacts> {
    this.checkOpen();
    this.#contacts ??= new Contacts(this.world, this);
    return this.#contacts.load();
  }

  /** Someone who may not send private messages cannot send words this way either. */
  signal(userId: string, body: SignalBody, toSessionId?: string): void {
    if (body.kind === 'native' && !body.wordless) requireRight(this.user, 'sendMessages');
    if (!may(this.user, 'sendMessages')) {
      if (body.kind === 'typing') return;
      if (body.kind !== 'native') body = { ...body, reason: undefined };
    }
    const origin = { from: this.user, fromSessionId: this.id, protocol: this.protocol };
    this.world.bus.publish(signals.to(userId), { ...body, ...origin, toSessionId });
  }

  /** Signals are dropped if the user blocks their sender, or is so far behind that more could end the session. */
  onSignal(listener: (signal: Signal) => void): void {
    this.checkOpen();
    this.#stopSignals?.();
    this.#stopSignals = this.world.bus.subscribe(signals.to(this.user.id), (signal) => {
      const forAnother = signal.toSessionId !== undefined && signal.toSessionId !== this.id;
      const foreign = signal.kind === 'native' && signal.protocol !== this.protocol;
      if (forAnother || foreign || (this.world.runtime.settings.rateLimits && isBacklogged(this.link))) return;
      // A guest has only this session. If it has never read the roster, it cannot have blocked anyone.
      if (!this.#contacts && isGuest(this.user)) return this.guard(() => listener(signal));
      this.contacts().then(
        (contacts) => this.closed || contacts.blocks(signal.from) || this.guard(() => listener(signal)),
        (error) => this.closed || this.world.runtime.report(error, 'screening a signal'),
      );
    });
  }

  /**
   * Calls `listener` when the session that sent a signal has ended. A sender that crashes cannot call off what its
   * signal began, such as a file transfer. The caller must unsubscribe, at the latest when this session closes.
   */
  onSenderGone({ from, fromSessionId }: Signal, listener: () => void): Unsubscribe {
    return this.world.presence.onEnd(nameTag(from.name), fromSessionId, () => this.guard(listener));
  }

  inRoom<Kind extends ActorCommand>(
    roomId: string,
    kind: Kind,
    input: Omit<RoomCommands[Kind]['input'], keyof InRoom>,
  ): Promise<RoomCommands[Kind]['output']> {
    const command = { ...input, roomId, actor: this.user, address: this.link.address };
    // One frame can change a status in hundreds of rooms, so each command counts against the client's rate.
    if (kind !== 'leave') this.link.countWork?.(ROOM_COMMAND_BYTES + JSON.stringify(input).length);
    return this.world.lanes.rooms.send(kind, command as RoomCommands[Kind]['input']);
  }

  /** Returns the new room's id. The user owns it, but is not in it yet. */
  async createRoom(name: string, settings: RoomSettings = {}): Promise<string> {
    const roomId = randomUUID();
    await this.inRoom(roomId, 'create', { ...settings, name });
    return roomId;
  }

  async join(
    room: { name: string } | { id: string },
    listener: RoomListener,
    options: JoinOptions = {},
  ): Promise<Seat> {
    const { world } = this;
    const found = await world.bus.request(rooms.find, room);
    this.checkOpen();
    if (!found) throw new Refusal('not-found', `There is no room called ${'name' in room ? room.name : 'that'}`);
    if (this.seats.has(found.id)) throw new Refusal('conflict', `You are in ${found.name} already`);
    const { roomsPerSession } = world.runtime.settings.limits;
    if (this.seats.size >= roomsPerSession) throw new Refusal('full', `You can be in at most ${roomsPerSession} rooms`);

    const { head, occupantCount: _count, ...info } = found;
    const seat = new Seat(world, this, world.rooms.of(info, head), listener, () => this.#seats.delete(found.id));
    this.#seats.set(found.id, seat);
    await seat.take({ ...options, status: options.status ?? this.status ?? ONLINE });
    return seat;
  }

  /** A null status hides the session. With `inRooms: false`, the rooms go on showing what they did. */
  async setStatus(status: Status | null, { inRooms = true, farewell }: StatusOptions = {}): Promise<void> {
    await this.world.lanes.sessions.send('update', { sessionId: this.id, user: this.user, status, farewell });
    this.status = status;
    if (status && inRooms) await this.#updateSeats({ status });
  }

  /** Sets the account's password, which ends all of its other sessions. */
  async changePassword(password: string): Promise<void> {
    const change = { id: this.user.id, actor: this.user, password, keepSessionId: this.id };
    // Deriving a password's stored forms is slow on purpose.
    await this.world.bus.request(accounts.update, change, { timeoutMs: 10_000 });
  }

  /** Gives a guest another name. It is refused for an account. */
  async rename(name: string, { numberIfTaken = false } = {}): Promise<void> {
    this.user = await this.world.guestNames.rename({ userId: this.user.id, name, numberIfTaken });
    await Promise.all([this.setStatus(this.status, { inRooms: false }), this.#updateSeats({})]);
  }

  /** Closes the session and its link, and tells the client why. */
  end(reason: Refusal): void {
    this.link.close(reason);
    void this.close();
  }

  /** Leaves every room and gives up a guest's name. The link stays open. Never rejects. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    const roomIds = [...this.seats.keys()];
    for (const seat of this.seats.values()) seat.abandon();
    this.closeInbox();
    this.#contacts?.stop();
    this.#stopSignals?.();
    this.world.sessions.remove(this.id);
    this.#closing = this.#signOut(roomIds);
    return this.#closing;
  }

  checkOpen(): void {
    if (this.closed) throw new Refusal('disconnected', 'Your session has ended');
  }

  guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    this.world.runtime.report(error, `a ${this.protocol} session`);
    this.end(isRefusal(error) ? error : internalError());
  }

  async #updateSeats(changes: { status?: Status }): Promise<void> {
    await Promise.all([...this.seats.values()].map((seat) => seat.update(changes)));
  }

  async #signOut(roomIds: string[]): Promise<void> {
    const { lanes, guestNames } = this.world;
    const sessionId = this.id;
    const gone = Promise.all([
      ...roomIds.map((roomId) => this.#untilDone(() => this.inRoom(roomId, 'leave', { sessionId }))),
      this.#untilDone(() => lanes.sessions.send('close', { sessionId })),
    ]);
    if (!isGuest(this.user)) return void (await gone);

    // The name is given back last, or its next holder could meet this one in a room.
    const released = gone.then(() => this.#untilDone(() => lanes.guests.send('release', { userId: this.user.id })));
    await guestNames.whileReleasing(this.user.name, released);
  }

  /** Repeats a command until it succeeds. It can stop when the lease ends, since the core then clears up by itself. */
  async #untilDone(command: () => Promise<unknown>): Promise<void> {
    const { runtime, lease } = this.world;
    while (!runtime.stopping && lease.id === this.leaseId) {
      try {
        return void (await command());
      } catch (error) {
        runtime.report(error, 'signing out');
        await sleep(RETRY_MS);
      }
    }
  }
}
