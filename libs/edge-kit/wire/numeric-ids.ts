import { Refusal, type User } from '@partyline/model';

interface Holder {
  user: User;
  /** The count of reassigned ids at the moment when this holder got theirs. It is zero for an id's first holder. */
  handover: number;
}

/** Resolves the numeric ids that one client sends. */
export interface IdReader {
  /**
   * Returns the id of the user who has this number. If the number passed to someone else while the client was
   * connected, its first use is refused with the new holder's name.
   */
  userIdFor(id: number): string;
  close(): void;
}

/**
 * Numbers people for a protocol that addresses them by number. All clients of an edge see the same numbers, so
 * an event is encoded once. A number is used again only when all have been used, and no client lists its holder.
 */
export class NumericIds {
  readonly #idByUser = new Map<string, number>();
  readonly #holders = new Map<number, Holder>();
  readonly #lists = new Set<{ includes(userId: string): boolean }>();
  #last = 0;
  #handovers = 0;

  /** Ids run from 1 to `max`. */
  constructor(private readonly max: number) {}

  /** Returns the user's number, assigning one if needed. It is undefined only while all are on some client's list. */
  idOf(user: User): number | undefined {
    const id = this.#idByUser.get(user.id) ?? this.#assign(user);
    const holder = this.#holders.get(id ?? 0);
    if (holder) holder.user = user;
    return id;
  }

  /** Returns a reader for one client. `includes` says whether a user is on its list, and so must keep their number. */
  open(includes: (userId: string) => boolean): IdReader {
    const list = { includes };
    const handoversBefore = this.#handovers;
    let warnedOf: WeakSet<Holder> | undefined;
    this.#lists.add(list);
    return {
      close: () => void this.#lists.delete(list),
      userIdFor: (id) => {
        const holder = this.#holders.get(id);
        if (!holder) throw new Refusal('not-found', `Nobody has the user number ${id}`);
        if (holder.handover <= handoversBefore || warnedOf?.has(holder)) return holder.user.id;
        // The client may still have a window open to the earlier holder.
        warnedOf ??= new WeakSet();
        warnedOf.add(holder);
        const { name } = holder.user;
        throw new Refusal('conflict', `User number ${id} has passed to ${name}. Try again if you mean ${name}`);
      },
    };
  }

  #assign(user: User): number | undefined {
    for (let tried = 0; tried < this.max; tried++) {
      const id = (this.#last % this.max) + 1;
      this.#last = id;
      const earlier = this.#holders.get(id);
      if (earlier && this.#isListed(earlier.user)) continue;
      if (earlier) this.#idByUser.delete(earlier.user.id);
      this.#holders.set(id, { user, handover: earlier ? ++this.#handovers : 0 });
      this.#idByUser.set(user.id, id);
      return id;
    }
    return undefined;
  }

  #isListed({ id }: User): boolean {
    for (const list of this.#lists) if (list.includes(id)) return true;
    return false;
  }
}
