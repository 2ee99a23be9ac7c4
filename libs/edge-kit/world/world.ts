import { setTimeout as sleep } from 'node:timers/promises';
import { type Bus, KeyedSemaphore } from '@partyline/bus';
import { inbox, presence, Refusal, rooms, roster } from '@partyline/model';
import { type Runtime, TokenBuckets } from '@partyline/runtime';
import { PresenceMirror } from '../contacts/presence-mirror.ts';
import { GuestNames } from './guest-names.ts';
import { type Lanes, openLanes } from './lanes.ts';
import { Lease } from './lease.ts';
import { Reconciler } from './reconciler.ts';
import { RoomMirrors } from './room-mirror.ts';
import { SessionRegistry } from './session-registry.ts';

const FLUSH_MS = 3000;
const JOINS_AT_ONCE = 16;
const CONTACT_CHECKS_PER_ROUND = 1000;

/** An edge process's side of the state that all protocols share. Its edges use the same lease, lanes and mirrors. */
export class World {
  readonly bus: Bus;
  readonly lease: Lease;
  readonly lanes: Lanes;
  readonly sessions = new SessionRegistry();
  readonly guestNames: GuestNames;
  /** Limits how often guests sign in from each address. */
  readonly guestLogins: TokenBuckets;
  readonly reconcilers: Readonly<Record<'rooms' | 'inboxes' | 'rosters' | 'presence', Reconciler>>;
  readonly rooms: RoomMirrors;
  readonly presence: PresenceMirror;
  /** Limits the joins under way in each room. A crowd would otherwise fill the lane, and hold up what is said. */
  readonly joins = new KeyedSemaphore(JOINS_AT_ONCE);
  #reconciling = false;

  constructor(readonly runtime: Runtime) {
    const { bus } = runtime;
    this.bus = bus;
    const { guestLoginsPerMinute } = runtime.settings.limits;
    this.guestLogins = new TokenBuckets(guestLoginsPerMinute / 60, guestLoginsPerMinute);
    this.lanes = openLanes(bus);
    this.guestNames = new GuestNames(this.lanes.guests);
    this.reconcilers = {
      rooms: new Reconciler(bus, rooms.heads),
      inboxes: new Reconciler(bus, inbox.heads),
      rosters: new Reconciler(bus, roster.heads, CONTACT_CHECKS_PER_ROUND),
      presence: new Reconciler(bus, presence.digests, CONTACT_CHECKS_PER_ROUND),
    };
    this.rooms = new RoomMirrors(runtime, this.reconcilers.rooms);
    this.presence = new PresenceMirror(runtime, this.reconcilers.presence);
    this.lease = new Lease(runtime, {
      lost: () => this.#endSessions(new Refusal('unavailable', 'The server lost track of your session; sign in again')),
      renewed: () => void this.#reconcile(),
      evict: ({ sessionId, reason }) => this.sessions.get(sessionId)?.end(Refusal.from(reason)),
    });
  }

  async start(): Promise<void> {
    await this.lease.start();
    this.bus.subscribe(presence.notices, ({ text }) => {
      for (const session of this.sessions) session.guard(() => session.link.notice(text));
    });
    // Many events may have been lost while the bus was away, so every contact is checked at once.
    this.bus.onReconnect(() => {
      for (const reconciler of [this.reconcilers.rosters, this.reconcilers.presence]) {
        reconciler.round(Number.POSITIVE_INFINITY).catch((error) => this.runtime.report(error, 'checking contacts'));
      }
    });
    this.runtime.onStop(async () => {
      this.#endSessions(shuttingDown());
      const flushed = Promise.all(Object.values(this.lanes).map((lane) => lane.idle()));
      await Promise.race([flushed, sleep(FLUSH_MS, undefined, { ref: false })]);
      this.bus.stopRetrying();
    });
  }

  #endSessions(reason: Refusal): void {
    for (const session of this.sessions) session.end(reason);
  }

  async #reconcile(): Promise<void> {
    if (this.#reconciling) return;
    this.#reconciling = true;
    try {
      for (const reconciler of Object.values(this.reconcilers)) await reconciler.round();
    } catch (error) {
      this.runtime.report(error, 'comparing log heads');
    } finally {
      this.#reconciling = false;
    }
  }
}

export function shuttingDown(): Refusal {
  return new Refusal('shutdown', 'The server is shutting down');
}
