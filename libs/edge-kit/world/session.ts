import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { internalError, type Unsubscribe } from '@partyline/bus';
import {
  accounts,
  type InboxCommands,
  type InRoom,
  isRefusal,
  type Message,
  type MessageDetails,
  may,
  type Native,
  nameKey,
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
import { type InboxListener, InboxReader } from './inbox-reader.ts';
import { isBacklogged, type Link } from './link.ts';
import { noSuchRoom, RoomMirror } from './room-mirror.ts';
import { type JoinOptions, type RoomListener, Seat } from './seat.ts';
import type { World } from './world.ts';

const RETRY_MS = 1000;
/** A room command is stored and shown to a whole room, so it is counted as a frame of at least this size. */
const ROOM_COMMAND_BYTES = 1024;

type ActorCommand = Exclude<keyof RoomCommands, 'say'>;

interface StatusOptions {
  inRooms?: boolean;
  /** Parting words for contacts, when the session hides. */
  farewell?: Status;
}

/** A signed-in user on one link: everything that a protocol can do in the shared world. */
export class Session {
  readonly id = randomUUID();
  /** By room id. */
  readonly seats = new Map<string, Seat>();
  /** Where it began. A link that is resumed can come from elsewhere later. */
  readonly #address: string;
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
    this.#address = link.address;
    world.sessions.set(this.id, this);
    world.sessionsFrom.add(this.#address);
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** The address against whose quotas a guest's writing counts. An account has quotas of its own. */
  get guestAddress(): string | undefined {
    return this.user.role === 'guest' ? this.link.address : undefined;
  }

  compose(text: string, native?: Native): Message {
    return { id: randomUUID(), from: this.user, text, native };
  }

  /** Sends a direct message. Resolves once it is stored. */
  tell(to: UserRef, text: string, native?: Native, details?: MessageDetails): Promise<InboxCommands['send']['output']> {
    const message = Object.assign(this.compose(text, native), details);
    return this.world.lanes.inbox.send('send', { message, to, sessionId: this.id, address: this.guestAddress });
  }

  /** Begins to deliver direct messages. With `waiting: false`, only those that arrive from now on. */
  openInbox(listener: InboxListener, { waiting = true } = {}): Promise<void> {
    this.checkOpen();
    this.closeInbox();
    this.#inbox = new InboxReader(this.world, this, listener);
    return this.#inbox.start(waiting);
  }

  /** For a listener that has passed over messages, and would now take those that are still waiting. */
  async rereadInbox(): Promise<void> {
    await this.#inbox?.reread();
  }

  closeInbox(): void {
    this.#inbox?.stop();
    this.#inbox = undefined;
  }

  /** The user's contacts and blocks, read at the first call and kept up to date from then on. */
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
      // A guest has one session, and so no blocks unless that has read the roster.
      if (!this.#contacts && this.user.role === 'guest') return this.guard(() => listener(signal));
      this.contacts().then(
        (contacts) => this.closed || contacts.blocks(signal.from) || this.guard(() => listener(signal)),
        (error) => this.closed || this.world.runtime.report(error, 'screening a signal'),
      );
    });
  }

  /** For what a signal began and its sender cannot end after a crash. Call the result at the latest on closing. */
  onSenderGone({ from, fromSessionId }: Signal, listener: () => void): Unsubscribe {
    return this.world.presence.onEnd(nameTag(from.name), fromSessionId, () => this.guard(listener));
  }

  /** Any room command but `say`, in this user's name. The room service decides whether it is allowed. */
  inRoom<Kind extends ActorCommand>(
    roomId: string,
    kind: Kind,
    input: Omit<RoomCommands[Kind]['input'], keyof InRoom>,
  ): Promise<RoomCommands[Kind]['output']> {
    const command = { ...input, roomId, actor: this.user, address: this.link.address };
    // One frame can change a status in hundreds of rooms.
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
    if (!found) throw noSuchRoom('name' in room ? room.name : 'that');
    if (this.seats.has(found.id)) throw new Refusal('conflict', `You are in ${found.name} already`);
    const { roomsPerSession } = world.runtime.settings.limits;
    if (this.seats.size >= roomsPerSession) throw new Refusal('full', `You can be in at most ${roomsPerSession} rooms`);

    const { head, occupantCount: _count, ...info } = found;
    const seat = new Seat(world, this, world.mirrors.get(found.id) ?? new RoomMirror(world, info, head), listener);
    await seat.take({ ...options, status: options.status ?? this.status ?? ONLINE });
    return seat;
  }

  /** Null hides the session. With `inRooms: false`, the rooms go on showing what they did. */
  async setStatus(status: Status | null, { inRooms = true, farewell }: StatusOptions = {}): Promise<void> {
    await this.world.lanes.sessions.send('update', { sessionId: this.id, user: this.user, status, farewell });
    this.status = status;
    if (status && inRooms) await this.#updateSeats({ status });
  }

  /** Ends every other session of the account. */
  async changePassword(password: string): Promise<void> {
    const change = { id: this.user.id, actor: this.user, password, keepSessionId: this.id };
    // Deriving a password's stored forms is slow on purpose.
    await this.world.bus.request(accounts.update, change, { timeoutMs: 10_000 });
  }

  /** For guests. An account keeps its name. */
  async rename(name: string, { numberIfTaken = false } = {}): Promise<void> {
    await this.world.releases.get(nameKey(name));
    this.user = await this.world.lanes.guests.send('rename', { userId: this.user.id, name, numberIfTaken });
    await Promise.all([this.setStatus(this.status, { inRooms: false }), this.#updateSeats({})]);
  }

  /** Closes the link too, with a reason for the client. */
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
    this.world.sessions.delete(this.id);
    this.world.sessionsFrom.remove(this.#address);
    this.#closing = this.#signOut(roomIds);
    return this.#closing;
  }

  checkOpen(): void {
    if (this.closed) throw new Refusal('disconnected', 'Your session has ended');
  }

  /** Runs a listener so that its failure ends this session and no other. */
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
    const { lanes, releases } = this.world;
    const sessionId = this.id;
    const gone = Promise.all([
      ...roomIds.map((roomId) => this.#insist(() => this.inRoom(roomId, 'leave', { sessionId }))),
      this.#insist(() => lanes.sessions.send('close', { sessionId })),
    ]);
    if (this.user.role !== 'guest') return void (await gone);

    // Only now, or the name's next holder could meet this one in a room.
    const key = nameKey(this.user.name);
    const released = gone.then(() => this.#insist(() => lanes.guests.send('release', { userId: this.user.id })));
    releases.set(key, released);
    await released;
    if (releases.get(key) === released) releases.delete(key);
  }

  /** Giving up would leave a ghost. Once the lease ends, the core clears away everything held under it. */
  async #insist(command: () => Promise<unknown>): Promise<void> {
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
