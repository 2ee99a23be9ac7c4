// Hands a session its waiting direct messages at the client's pace, and then each new one.
//
// - Entries are handed over in the order of the user's log. New ones are held back while waiting ones are read.
// - A message is delivered only when the listener calls `done`. Until then, the next session gets it again.
// - A message that this session cannot show goes on waiting for a session that can. If it has a placeholder, the
//   user is shown that once.

import type { Unsubscribe } from '@partyline/bus';
import { type InboxEntry, inbox } from '@partyline/model';
import type { Actor } from './actor.ts';
import { isBacklogged } from './link.ts';
import { LogFollower } from './log-follower.ts';
import { type Abilities, readableBy } from './readable.ts';
import type { Replica } from './reconciler.ts';
import type { World } from './world.ts';

export interface Delivery {
  /** Whether the message was already waiting when the session began to read. */
  delayed: boolean;
  /** Call this when the client has acknowledged the message or, on a protocol without that, when it is written out. */
  done(): void;
}

export interface InboxListener extends Abilities {
  received(entry: InboxEntry, delivery: Delivery): void;
  /** Is called for what the user wrote, from this session or another. */
  sent?(entry: InboxEntry): void;
}

export class InboxReader implements Replica {
  /** The user's id. */
  readonly key: string;
  readonly #follower: LogFollower<InboxEntry>;
  readonly #unsubscribe: Unsubscribe;
  #stopped = false;
  /** The user has seen the placeholders of the messages up to this number. */
  #placeholdersShown = 0;

  constructor(
    private readonly world: World,
    private readonly session: Actor,
    private readonly listener: InboxListener,
  ) {
    const userId = session.user.id;
    this.key = userId;
    this.#follower = new LogFollower({
      read: (after) => world.bus.request(inbox.log, { userId, after }),
      apply: (entry) => this.#handOver(entry, false),
      // Without this, anyone could have a slow reader disconnected by writing faster than it reads.
      overloaded: () => isBacklogged(session.link),
      pace: () => this.#pace(),
      failed: (error) => world.runtime.report(error, 'reading an inbox'),
    });
    this.#unsubscribe = world.bus.subscribe(inbox.entries(userId), (entries) => this.#follower.receive(entries));
    world.reconcilers.inboxes.add(this);
  }

  /** Resolves once it is settled which messages count as waiting. They follow in the background. */
  async start(withWaiting: boolean): Promise<void> {
    const { head, waiting } = await this.#open();
    if (withWaiting && waiting > 0) this.#readWaiting(head).catch((error) => this.session.fail(error));
    else if (!this.#stopped) this.#follower.start(head);
  }

  /** Hands over whatever is still undelivered, and holds new messages back meanwhile. Calls must not overlap. */
  async reread(): Promise<void> {
    const position = this.#follower.stop();
    if (position === undefined) return;
    const { waiting } = await this.#open();
    if (waiting > 0) await this.#readWaiting(position);
    else if (!this.#stopped) this.#follower.start(position);
  }

  stop(): void {
    this.#stopped = true;
    this.#unsubscribe();
    this.#follower.stop();
    this.world.reconcilers.inboxes.remove(this);
  }

  reconcile(head: number): void {
    this.#follower.reach(head);
  }

  async #open(): Promise<{ head: number; waiting: number }> {
    const state = await this.world.lanes.inbox.send('open', { userId: this.key });
    this.#placeholdersShown = state.placeholdersShown ?? 0;
    return state;
  }

  async #readWaiting(through: number): Promise<void> {
    for (let after = 0; !this.#stopped; ) {
      const page = await this.world.bus.request(inbox.waiting, { userId: this.key, after, through });
      for (const entry of page) {
        await this.#pace();
        if (!this.#stopped) this.#handOver(entry, true);
        after = entry.seq;
      }
      if (page.length > 0) continue;
      if (!this.#stopped) this.#follower.start(through);
      return;
    }
  }

  #pace(): Promise<void> | undefined {
    const { link } = this.session;
    return link.congested ? link.drained() : undefined;
  }

  #handOver(entry: InboxEntry, delayed: boolean): void {
    const { listener } = this;
    const { seq, direction } = entry;
    const readable = readableBy(listener, entry.message);
    if (!readable) return;
    const { message, placeholder } = readable;
    if (placeholder && seq <= this.#placeholdersShown) return;
    const shown = message === entry.message ? entry : { ...entry, message };
    const done = (): void => this.#mark(placeholder ? 'markPlaceholderShown' : 'markDelivered', seq);
    this.session.guard(() => {
      if (direction === 'sent') listener.sent?.(shown);
      else listener.received(shown, { delayed, done });
    });
  }

  #mark(command: 'markDelivered' | 'markPlaceholderShown', seq: number): void {
    this.world.lanes.inbox
      .send(command, { userId: this.key, seq })
      .catch((error) => this.world.runtime.report(error, 'marking a message delivered'));
  }
}
