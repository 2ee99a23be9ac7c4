import type { Unsubscribe } from '@partyline/bus';
import { type InboxEntry, inbox } from '@partyline/model';
import { isBacklogged } from './link.ts';
import { LogFollower } from './log-follower.ts';
import type { Session } from './session.ts';
import type { World } from './world.ts';

export interface Delivery {
  /** It was waiting when the session began to read. */
  delayed: boolean;
  /** Call when the client has acknowledged it, or else when it is written out. Until then it waits for the next login. */
  done(): void;
}

export interface InboxListener {
  received(entry: InboxEntry, delivery: Delivery): void;
  /** What the user wrote, from this session or another. */
  sent?(entry: InboxEntry): void;
}

/** Hands a session its waiting messages at the client's pace, and then each new one. */
export class InboxReader {
  readonly logId: string;
  readonly #follower: LogFollower<InboxEntry>;
  readonly #unsubscribe: Unsubscribe;

  constructor(
    private readonly world: World,
    private readonly session: Session,
    private readonly listener: InboxListener,
  ) {
    const userId = session.user.id;
    this.logId = userId;
    this.#follower = new LogFollower({
      read: (after) => world.bus.request(inbox.log, { userId, after }),
      apply: (entry) => this.#hand(entry, false),
      // Otherwise anyone could have a slow reader disconnected, by writing faster than it reads.
      overloaded: () => isBacklogged(session.link),
      pace: () => this.#pace(),
      failed: (error) => world.runtime.report(error, 'reading an inbox'),
    });
    this.#unsubscribe = world.bus.subscribe(inbox.entries(userId), (entries) => this.#follower.receive(entries));
    world.inboxReaders.add(this);
  }

  /** Resolves once it is settled which messages count as waiting. They follow in the background. */
  async start(withWaiting: boolean): Promise<void> {
    const { head, waiting } = await this.world.lanes.inbox.send('open', { userId: this.logId });
    if (withWaiting && waiting > 0) this.#readWaiting(head).catch((error) => this.session.fail(error));
    else if (this.#active) this.#follower.start(head);
  }

  /** Hands over whatever is still undelivered, and holds new messages back meanwhile. One call at a time. */
  async reread(): Promise<void> {
    const position = this.#follower.stop();
    if (position === undefined) return;
    const { waiting } = await this.world.lanes.inbox.send('open', { userId: this.logId });
    if (waiting > 0) await this.#readWaiting(position);
    else if (this.#active) this.#follower.start(position);
  }

  stop(): void {
    this.#unsubscribe();
    this.#follower.stop();
    this.world.inboxReaders.delete(this);
  }

  reach(head: number): void {
    this.#follower.reach(head);
  }

  get #active(): boolean {
    return this.world.inboxReaders.has(this);
  }

  async #readWaiting(through: number): Promise<void> {
    for (let after = 0; this.#active; ) {
      const page = await this.world.bus.request(inbox.waiting, { userId: this.logId, after, through });
      for (const entry of page) {
        await this.#pace();
        if (this.#active) this.#hand(entry, true);
        after = entry.seq;
      }
      if (page.length > 0) continue;
      if (this.#active) this.#follower.start(through);
      return;
    }
  }

  #pace(): Promise<void> | undefined {
    const { link } = this.session;
    return link.congested ? link.drained() : undefined;
  }

  #hand(entry: InboxEntry, delayed: boolean): void {
    const { world, logId: userId } = this;
    const done = (): void => {
      world.lanes.inbox
        .send('markDelivered', { userId, seq: entry.seq })
        .catch((error) => world.runtime.report(error, 'marking a message delivered'));
    };
    this.session.guard(() => {
      if (entry.direction === 'sent') this.listener.sent?.(entry);
      else this.listener.received(entry, { delayed, done });
    });
  }
}
