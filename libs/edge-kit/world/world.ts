import { setTimeout as sleep } from 'node:timers/promises';
import { type Bus, Lane, Turns } from '@partyline/bus';
import { accounts, inbox, type Operation, presence, Refusal, rooms, roster } from '@partyline/model';
import { type Runtime, TokenBuckets } from '@partyline/runtime';
import { Patrol } from '../contacts/patrol.ts';
import { PresenceMirror } from '../contacts/presence-mirror.ts';
import { AddressCounts } from '../net/per-address.ts';
import type { InboxReader } from './inbox-reader.ts';
import { Lease } from './lease.ts';
import type { RoomMirror } from './room-mirror.ts';
import type { Session } from './session.ts';

const HEADS_PER_REQUEST = 5000;
const FLUSH_MS = 3000;
const JOINS_AT_ONCE = 16;

interface Follower {
  readonly logId: string;
  reach(head: number): void;
}

/** An edge process's side of the shared world. All of its edges use the same lease, lanes and mirrors. */
export class World {
  readonly bus: Bus;
  readonly lease: Lease;
  readonly lanes;
  readonly sessions = new Map<string, Session>();
  readonly sessionsFrom = new AddressCounts();
  /** By address. */
  readonly guestLogins: TokenBuckets;
  readonly mirrors = new Map<string, RoomMirror>();
  readonly inboxReaders = new Set<InboxReader>();
  readonly rosters: Patrol;
  readonly presence: PresenceMirror;
  /** Guests' names that are being given back, by name key. */
  readonly releases = new Map<string, Promise<void>>();
  /** By room. A crowd would otherwise fill the lane, and what is said meanwhile would wait behind all of it. */
  readonly joins = new Turns(JOINS_AT_ONCE);
  #comparing = false;

  constructor(readonly runtime: Runtime) {
    const { bus } = runtime;
    this.bus = bus;
    const { guestLoginsPerMinute } = runtime.settings.limits;
    this.guestLogins = new TokenBuckets(guestLoginsPerMinute / 60, guestLoginsPerMinute);
    this.lanes = {
      guests: new Lane(bus, accounts.guests),
      sessions: new Lane(bus, presence.sessions),
      rooms: new Lane(bus, rooms.commands),
      inbox: new Lane(bus, inbox.commands),
      roster: new Lane(bus, roster.commands),
    };
    this.rosters = new Patrol(bus, roster.heads);
    this.presence = new PresenceMirror(runtime);
    this.lease = new Lease(runtime, {
      lost: () => this.#endSessions(new Refusal('unavailable', 'The server lost track of your session; sign in again')),
      renewed: () => void this.#compareHeads(),
      evict: ({ sessionId, reason }) => this.sessions.get(sessionId)?.end(Refusal.from(reason)),
    });
  }

  async start(): Promise<void> {
    await this.lease.start();
    this.bus.subscribe(presence.notices, ({ text }) => {
      for (const session of this.sessions.values()) session.guard(() => session.link.notice(text));
    });
    this.bus.onReconnect(() => {
      for (const patrol of [this.rosters, this.presence.patrol]) {
        patrol.everyone().catch((error) => this.runtime.report(error, 'checking contacts'));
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
    for (const session of this.sessions.values()) session.end(reason);
  }

  /** A lost event shows as a gap only when another follows it. This catches the last one. */
  async #compareHeads(): Promise<void> {
    if (this.#comparing) return;
    this.#comparing = true;
    try {
      await this.#compare(rooms.heads, [...this.mirrors.values()]);
      await this.#compare(inbox.heads, [...this.inboxReaders]);
      await this.rosters.round();
      await this.presence.patrol.round();
    } catch (error) {
      this.runtime.report(error, 'comparing log heads');
    } finally {
      this.#comparing = false;
    }
  }

  async #compare(operation: Operation<string[], number[]>, followers: Follower[]): Promise<void> {
    while (followers.length > 0) {
      const some = followers.splice(0, HEADS_PER_REQUEST);
      const logIds = some.map(({ logId }) => logId);
      const heads = await this.bus.request(operation, logIds, { patienceMs: 0 });
      for (const [index, follower] of some.entries()) follower.reach(heads[index] ?? 0);
    }
  }
}

export function shuttingDown(): Refusal {
  return new Refusal('shutdown', 'The server is shutting down');
}
