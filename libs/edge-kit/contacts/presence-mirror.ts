import { setImmediate as endOfTick } from 'node:timers/promises';
import type { Bus, Unsubscribe } from '@partyline/bus';
import { nameTag, presence, type SessionEvent, type SessionInfo, type Status, sessionDigest } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { Patrol, type Patrolled } from './patrol.ts';

const NAMES_PER_REQUEST = 2000;

export interface NameWatcher {
  /** One of the name's sessions has come, changed or gone. */
  sessionChanged(tag: string, farewell?: Status): void;
}

/** The sessions of whoever holds one name. */
class WatchedName implements Patrolled {
  sessions: SessionInfo[] = [];
  readonly watchers = new Set<NameWatcher>();
  readonly unsubscribe: Unsubscribe;
  /** Settles when the read that is under way has ended. */
  reading: Promise<void> | undefined;
  /** Events that came during the read, whose answer may be older than they are. */
  #held: SessionEvent[] | undefined;

  constructor(
    bus: Bus,
    readonly patrolId: string,
    private readonly reread: (name: WatchedName) => void,
  ) {
    this.unsubscribe = bus.subscribe(presence.named(patrolId), (event) => {
      if (!this.reading) return this.#apply(event);
      this.#held ??= [];
      this.#held.push(event);
    });
  }

  compare(digest: number): void {
    if (digest !== this.sessions.reduce((sum, session) => sum + sessionDigest(session), 0)) this.reread(this);
  }

  /** Without `found`, the read failed. */
  finishReading(found: SessionInfo[] = this.sessions): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    this.reading = undefined;
    for (const { id } of this.sessions) if (!found.some((session) => session.id === id)) this.#set(id, undefined);
    for (const session of found) this.#set(session.id, session);
    for (const event of held) this.#apply(event);
  }

  #apply({ change, session, farewell }: SessionEvent): void {
    const gone = change === 'closed' || nameTag(session.user.name) !== this.patrolId;
    this.#set(session.id, gone ? undefined : session, farewell);
  }

  #set(id: string, after: SessionInfo | undefined, farewell?: Status): void {
    const before = this.sessions.find((session) => session.id === id);
    if (after ? before && before.version >= after.version : !before) return;
    this.sessions = this.sessions.filter((session) => session !== before).concat(after ?? []);
    for (const watcher of this.watchers) watcher.sessionChanged(this.patrolId, farewell);
  }
}

/** An edge process's copy of the sessions of every name that someone on it watches. Names go by their tags. */
export class PresenceMirror {
  readonly patrol: Patrol;
  readonly #names = new Map<string, WatchedName>();
  #nextRead: { names: WatchedName[]; done: Promise<void> } | undefined;

  constructor(private readonly runtime: Runtime) {
    this.patrol = new Patrol(runtime.bus, presence.digests);
  }

  sessionsOf(tag: string): SessionInfo[] {
    return this.#names.get(tag)?.sessions ?? [];
  }

  /** The watcher hears of what is not yet in `sessionsOf`. A promise says when that has been read; it never rejects. */
  watch(tag: string, watcher: NameWatcher): Promise<void> | undefined {
    let name = this.#names.get(tag);
    if (!name) {
      name = new WatchedName(this.runtime.bus, tag, this.#read);
      this.#names.set(tag, name);
      this.patrol.members.add(name);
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
    this.patrol.members.delete(name);
  }

  /** Calls back once, when a session has been seen and is there no more. */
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

  /** The names of one tick are read together. */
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
    const found = new Map(names.map(({ patrolId }): [string, SessionInfo[]] => [patrolId, []]));
    try {
      for await (const page of this.runtime.bus.pages(presence.list, { nameTags: [...found.keys()] })) {
        for (const session of page) found.get(nameTag(session.user.name))?.push(session);
      }
    } catch (error) {
      // The patrol makes up for it.
      this.runtime.report(error, 'reading presence');
      found.clear();
    }
    for (const name of names) name.finishReading(found.get(name.patrolId));
  }
}
