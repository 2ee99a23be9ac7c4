// Checks direct messages against blocks. The roster service keeps those, but asking it about every message would slow
// them all. So an inbox's row, which a batch locks anyway, is marked `screened` if its owner blocks anyone, and the
// roster is asked only about the messages of such users.

import { unavailable } from '@partyline/bus';
import type { Core } from '@partyline/core-kit';
import { type Barrier, inbox, roster, type User } from '@partyline/model';

const MAX_REMEMBERED = 100_000;

export interface Pair {
  from: User;
  to: User;
}

export interface Barriers {
  between(from: User, to: User): Barrier;
  /**
   * Throws if the locked rows show a screened user whom the roster was not asked about. The lane then repeats the
   * batch.
   */
  confirm(screenedIds: string[]): void;
}

const keyOf = ({ from, to }: Pair): string => from.id + to.id;

export class Screening {
  /** The screened users that this process has met. */
  readonly #known = new Set<string>();

  constructor(private readonly core: Core) {
    core.serve(inbox.screen, async (userIds) => {
      await core.db.sql`
        insert into inboxes (user_id, screened) select unnest(${[...new Set(userIds)].sort()}::uuid[]), true
        on conflict (user_id) do update set screened = true`;
      this.#remember(userIds);
    });
  }

  async ask(pairs: Pair[]): Promise<Barriers> {
    const involving = (ids: Set<string>): Pair[] => pairs.filter(({ from, to }) => ids.has(from.id) || ids.has(to.id));
    const asked = [...new Map(involving(this.#known).map((pair) => [keyOf(pair), pair])).values()];
    const answers = asked.length > 0 ? await this.core.bus.request(roster.barriers, asked, { patienceMs: 0 }) : [];
    const found = new Map(asked.map((pair, index) => [keyOf(pair), answers[index]]));
    return {
      between: (from, to) => found.get(keyOf({ from, to })) ?? null,
      confirm: (screenedIds) => {
        if (screenedIds.length === 0) return;
        this.#remember(screenedIds);
        if (!involving(new Set(screenedIds)).every((pair) => found.has(keyOf(pair)))) throw unavailable();
      },
    };
  }

  #remember(userIds: string[]): void {
    if (this.#known.size > MAX_REMEMBERED) this.#known.clear();
    for (const id of userIds) this.#known.add(id);
  }
}
