import { setImmediate as endOfTick } from 'node:timers/promises';
import type { Bus, Unsubscribe } from '@partyline/bus';
import { nameTag, presence, type SessionEvent, type SessionInfo, type Status, sessionDigest } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { Reconciler, Replica } from '../world/reconciler.ts';

const NAMES_PER_REQUEST = 2000;

export interface NameWatcher {
  /** Is called when one of the name's sessions has begun, changed or ended. */
  sessionChanged(tag: string, farewell?: Status): void;
}

/** A copy of the sessions of whoever holds one name. */
class WatchedName implements Replica {
  sessions: SessionInfo[] = [];
  readonly watchers = new Set<NameWatcher>();
  readonly unsubscribe: Unsubscribe;
  /** The read that is under way, if there is one. */
  reading: Promise<void> | undefined;
  /** The events that came during the read. They are applied after its answer, which may be older than they are. */
  #held: SessionEvent[] | undefined;

  constructor(
    bus: Bus,
    readonly key: string,
    private readonly reread: (name: WatchedName) => void,
  ) {
    this.unsubscribe = bus.subscribe(presence.named(key), (event) => {
      if (!this.reading) return this.#apply(event);
      this.#held ??= [];
      this.#held.push(event);
    });
  }

  reconcile(digest: number): void {
    if (digest !== this.sessions.reduce((sum, session) => sum + sessionDigest(session), 0)) this.reread(this);
  }

  /** Applies a read's answer and then the held events. If the read failed, `found` is missing and changes nothing. */
  finishReading(found: SessionInfo[] = this.sessions): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    this.reading = undefined;
    for (const { id } of this.sessions) if (!found.some((session) => session.id === id)) this.#set(id, undefined);
    for (const session of found) this.#set(session.id, session);
    for (const event of held) this.#apply(event);
  }

  #apply({ change, session, farewell }: SessionEvent): void {
    const gone = change === 'closed' || nameTag(session.user.name) !== this.key;
    this.#set(session.id, gone ? undefined : session, farewell);
  }

  #set(id: string, after: SessionInfo | undefined, farewell?: Status): void {
    const before = this.sessions.find((session) => session.id === id);
    if (after ? before && before.version >= after.version : !before) return;
    this.sessions = this.sessions.filter((session) => session !== before).concat(after ?? []);
    for (const watcher of this.watchers) watcher.sessionChanged(this.key, farewell);
  }
}

/** An edge process's copy of the sessions of every name that one of its users watches, keyed by the name's tag. */
export class PresenceMirror {
  readonly #names = new Map<string, WatchedName>();
  #nextRead: { names: WatchedName[]; done: Promise<void> } | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly reconciler: Reconciler,
  ) {}

  sessionsOf(tag: string): SessionInfo[] {
    return this.#names.get(tag)?.sessions ?? [];
  }

  /**
   * Tells the watcher of each later change to `sessionsOf(tag)`. If the name's sessions are still being read, it
   * returns a promise that resolves when they have been, and never rejects.
   */
  watch(tag: string, watcher: NameWatcher): Promise<void> | undefined {
    let name = this.#names.get(tag);
    if (!name) {
      name = new WatchedName(this.runtime.bus, tag, this.#read);
      this.#names.set(tag, name);
      this.reconciler.add(name);
      this.#read(name);
    }
    name.watchers.add(watcher);
    return name.reading;
  }

  unwatch(tag: string, watcher: NameWatcher): void {
    const name = this.#names.get(tag);
    if (!name?.watchers.delete(watcher) || name.watchers.size > 0) return;
    name.unsubscribe();
    this.#names.delete(tag);
    this.reconciler.remove(name);
  }

  /** Calls `listener` once, when the session has been seen and has then ended. */
  onEnd(tag: string, sessionId: string, listener: () => void): Unsubscribe {
    let seen = false;
    const stop = (): void => this.unwatch(tag, watcher);
    const watcher = {
      sessionChanged: (): void => {
        if (this.sessionsOf(tag).some(({ id }) => id === sessionId)) seen = true;
        else if (seen) {
          stop();
          listener();
        }
      },
    };
    void this.watch(tag, watcher);
    watcher.sessionChanged();
    return stop;
  }

  /** Schedules a read of the name's sessions. The names of one tick are read together. */
  readonly #read = (name: WatchedName): void => {
    if (name.reading) return;
    if (!this.#nextRead || this.#nextRead.names.length >= NAMES_PER_REQUEST) {
      const names: WatchedName[] = [];
      this.#nextRead = { names, done: this.#readAll(names) };
    }
    this.#nextRead.names.push(name);
    name.reading = this.#nextRead.done;
  };

  async #readAll(names: WatchedName[]): Promise<void> {
    await endOfTick();
    if (this.#nextRead?.names === names) this.#nextRead = undefined;
    const found = new Map(names.map(({ key }): [string, SessionInfo[]] => [key, []]));
    try {
      for await (const page of this.runtime.bus.pages(presence.list, { nameTags: [...found.keys()] })) {
        for (const session of page) found.get(nameTag(session.user.name))?.push(session);
      }
    } catch (error) {
      // The reconciler will find that these names are out of date, and have them read again.
      this.runtime.report(error, 'reading presence');
      found.clear();
    }
    for (const name of names) name.finishReading(found.get(name.key));
  }
}
