// A session's view of its user's roster, and of the sessions that the user may see.
//
// Whether a session may be seen depends on two mirrors that change apart: the roster, and the presence of each
// name. After any change to either, the visible sessions of the affected names are worked out anew and compared with
// what the listener was last told, and only the differences are reported. So the listener never hears that a session
// has gone unless it has heard of that session before. Around a roster change, sessions disappear before the change
// is reported and appear after it, which is the order that RFC 6121 asks for.

import {
  type Contact,
  type ContactAddress,
  type ContactDetails,
  contactKey,
  EVERYONE_KEY,
  isSubscribedTo,
  type Native,
  type RosterCommands,
  roster,
  type SessionInfo,
  type Status,
  type SubscriptionStep,
  type User,
} from '@partyline/model';
import type { Actor } from '../world/actor.ts';
import type { World } from '../world/world.ts';
import type { NameWatcher } from './presence-mirror.ts';
import { type ContactChange, RosterMirror } from './roster-mirror.ts';

/** Each changed entry is stored and becomes an event, so it is counted as a frame of this size. */
const ENTRY_WORK_BYTES = 2048;

export interface PresenceChange {
  session: SessionInfo;
  /** The session's status, or null when it has ended, gone offline, changed its name or may no longer be seen. */
  status: Status | null;
  /** Whether the session has only now become visible. */
  arrived: boolean;
  farewell?: Status;
}

export class Contacts implements NameWatcher {
  readonly #roster: RosterMirror;
  readonly #ownKey: string;
  #loading: Promise<this> | undefined;
  #onChange: ((change: ContactChange) => void) | undefined;
  #onPresence: ((change: PresenceChange) => void) | undefined;
  /** The sessions that the listener has been told are online, by contact key. */
  #reported: Map<string, SessionInfo[]> | undefined;

  constructor(
    private readonly world: World,
    private readonly session: Actor,
  ) {
    this.#ownKey = contactKey({ name: session.user.name });
    this.#roster = new RosterMirror(world.runtime, world.reconcilers.rosters, session.user.id, this);
  }

  /** Reads the roster once. Callers share one promise, so they resume in the order in which they called. */
  load(): Promise<this> {
    this.#loading ??= this.#roster.reach(0).then(
      () => this,
      (error) => {
        this.#loading = undefined;
        throw error;
      },
    );
    return this.#loading;
  }

  /** Every entry of the roster, including those that are not `listed`: strangers' requests and blocked addresses. */
  get all(): Contact[] {
    return this.#roster.all;
  }

  /** The roster's version, which rises whenever the list changes in a way that a client can see. */
  get version(): number {
    return this.all.reduce((max, { listed, version }) => (listed ? Math.max(max, version) : max), this.lastRemoval);
  }

  /** The version at which an entry was last removed. A client with an older copy must be sent the whole list. */
  get lastRemoval(): number {
    return this.#roster.lastRemoval;
  }

  get(address: ContactAddress): Contact | undefined {
    return this.#roster.get(contactKey(address));
  }

  get hasBlocks(): boolean {
    return this.#roster.hasBlocks;
  }

  blocks({ name }: Pick<User, 'name'>): boolean {
    return this.#roster.hasBlocks && this.#blocks(contactKey({ name }));
  }

  /** Returns whether the user may know if the other session is online. */
  maySee(other: SessionInfo): boolean {
    return this.#maySee(contactKey(other.user), other);
  }

  /** Returns the visible sessions of a contact, or of the user. It is empty unless `watch` has been called. */
  sessionsOf(name: string): SessionInfo[] {
    return this.#reported?.get(contactKey({ name })) ?? [];
  }

  /** Every session of the user, this one and hidden ones included. It is empty unless `watch` has been called. */
  get ownSessions(): SessionInfo[] {
    return this.world.presence.sessionsOf(this.#ownKey).filter(({ user }) => user.id === this.session.user.id);
  }

  // Each command below resolves once its change is stored and shows in this view. `RosterCommands` describes them.

  put(address: ContactAddress, details: ContactDetails = {}): Promise<void> {
    return this.#send('put', { owner: this.session.user, address, ...details });
  }

  remove(address: ContactAddress): Promise<void> {
    return this.#send('remove', { owner: this.session.user, address });
  }

  subscription(name: string, step: SubscriptionStep, native?: Native): Promise<void> {
    return this.#send('subscription', { owner: this.session.user, name, step, native });
  }

  block(addresses: ContactAddress[], blocked = true): Promise<void> {
    return this.#send('block', { owner: this.session.user, addresses, blocked });
  }

  unblockAll(): Promise<void> {
    return this.#send('unblockAll', { owner: this.session.user });
  }

  keep(value: string): Promise<void> {
    return this.#send('keep', { owner: this.session.user, protocol: this.session.protocol, value });
  }

  kept(): Promise<string | null> {
    return this.world.bus.request(roster.kept, { userId: this.session.user.id, protocol: this.session.protocol });
  }

  /** Reports each later change to the roster, whichever session or user made it. */
  onChange(listener: (change: ContactChange) => void): void {
    this.#onChange = listener;
  }

  /** Reports who is online, the user's own sessions included, and then resolves. Later changes are reported too. */
  async watch(listener: (change: PresenceChange) => void): Promise<void> {
    this.session.checkOpen();
    this.#onPresence = listener;
    this.#reported = undefined;
    const keys = this.#watchedKeys;
    const reads = new Set(keys.map((key) => this.world.presence.watch(key, this)));
    for (const key of keys) this.#reveal(key);
    await Promise.all(reads);
  }

  /** Resolves once `sessionsOf` can be trusted for a contact who has just been listed. */
  async caughtUpWith(name: string): Promise<void> {
    if (this.#onPresence && this.get({ name })?.listed) await this.world.presence.watch(contactKey({ name }), this);
  }

  unwatch(): void {
    this.#onPresence = undefined;
    this.#reported = undefined;
    for (const key of this.#watchedKeys) this.world.presence.unwatch(key, this);
  }

  stop(): void {
    this.unwatch();
    this.#onChange = undefined;
    this.#roster.stop();
  }

  sessionChanged(key: string, farewell?: Status): void {
    this.#withdraw(key, farewell);
    this.#reveal(key);
  }

  rosterChanged(change: ContactChange): void {
    const { key, listed, address } = change.contact;
    const affected = key === EVERYONE_KEY ? this.#watchedKeys : [key];
    for (const each of affected) this.#withdraw(each);
    this.session.guard(() => this.#onChange?.(change));
    if (!this.#onPresence || key === this.#ownKey) return;
    if (listed && 'name' in address) void this.world.presence.watch(key, this);
    else this.world.presence.unwatch(key, this);
    for (const each of affected) this.#reveal(each);
  }

  get #watchedKeys(): string[] {
    return [this.#ownKey, ...this.all.flatMap(({ key, listed, address }) => (listed && 'name' in address ? key : []))];
  }

  #blocks(key: string): boolean {
    return key !== this.#ownKey && Boolean(this.#roster.get(key)?.blocked || this.#roster.get(EVERYONE_KEY)?.blocked);
  }

  #maySee(key: string, { user, needsApproval }: SessionInfo): boolean {
    if (user.id === this.session.user.id) return true;
    const contact = this.#roster.get(key);
    if (!contact?.listed || contact.blockedBy === user.id || this.#blocks(key)) return false;
    return !needsApproval || (isSubscribedTo(contact) && contact.peerId === user.id);
  }

  #visible(key: string): SessionInfo[] {
    return this.world.presence.sessionsOf(key).filter((each) => each.status !== null && this.#maySee(key, each));
  }

  #withdraw(key: string, farewell?: Status): void {
    const told = this.#reported?.get(key);
    if (!told) return;
    const visible = new Set(this.#visible(key).map(({ id }) => id));
    const staying = told.filter(({ id }) => visible.has(id));
    if (staying.length > 0) this.#reported?.set(key, staying);
    else this.#reported?.delete(key);
    for (const session of told) {
      if (!visible.has(session.id)) this.#tell({ session, status: null, arrived: false, farewell });
    }
  }

  #reveal(key: string): void {
    const visible = this.#onPresence ? this.#visible(key) : [];
    if (visible.length === 0) return;
    this.#reported ??= new Map();
    const told = this.#reported.get(key) ?? [];
    this.#reported.set(key, visible);
    for (const session of visible) {
      if (told.includes(session)) continue;
      this.#tell({ session, status: session.status, arrived: !told.some(({ id }) => id === session.id) });
    }
  }

  #tell(change: PresenceChange): void {
    this.session.guard(() => this.#onPresence?.(change));
  }

  async #send<Kind extends keyof RosterCommands>(kind: Kind, input: RosterCommands[Kind]['input']): Promise<void> {
    const { guestAddress, link } = this.session;
    // One frame can change hundreds of entries, so each of them counts against the client's rate.
    link.countWork?.(ENTRY_WORK_BYTES * ('addresses' in input ? input.addresses.length : 1));
    await this.#roster.reach(await this.world.lanes.roster.send(kind, { ...input, guestAddress }));
  }
}
