// How much each account, and each address's guests together, may add to the database.
//
// An allowance is a bucket that holds one day's bytes and drains evenly. It is checked in memory, so that the message
// path pays no statement for it. What a process has counted is added to the database in the background, which is how
// other processes, and this one after a restart, learn of it.

import type { Sql } from '@partyline/db';
import { isGuest, Refusal, type User } from '@partyline/model';
import { addressGroup, type GeneralSettings } from '@partyline/runtime';

const MIB = 1024 * 1024;
const DAY_MS = 86_400_000;
/** Counts smaller than this wait a while to be saved, so that a crowd of ordinary users costs few writes. */
const SAVE_FROM_BYTES = 32 * 1024;
const SAVE_AFTER_MS = 300_000;
/** The last part of an allowance is kept for short writes, so that one flooder does not silence a whole address. */
const SHARE_FOR_LONG_WRITES = 0.75;
const SHORT_WRITE_BYTES = 1024;

/** Each kind has an allowance of its own. Room history and offers expire, so more of them may be written. */
const KINDS = {
  rooms: { multiple: 4, words: 'to rooms' },
  direct: { multiple: 1, words: 'in direct messages' },
  personal: { multiple: 1, words: 'to contacts and profiles' },
  shares: { multiple: 8, words: 'to the index of shared files' },
} as const;

export type AllowanceKind = keyof typeof KINDS;

/** Returns the name of the quota that a user's writing counts against. Operators and the server have none. */
export function quotaOwner(user: Omit<User, 'name'>, address: string | undefined): string | undefined {
  if (user.role === 'operator') return undefined;
  return isGuest(user) && address !== undefined ? `guests at ${addressGroup(address)}` : user.id;
}

interface Usage {
  capacity: number;
  /** The bytes in the bucket at the time `at`. */
  bytes: number;
  at: number;
  unsaved: number;
  savedAt: number;
}

export class Allowances {
  readonly #usages = new Map<string, Usage>();

  constructor(
    private readonly sql: Sql,
    private readonly settings: GeneralSettings,
  ) {}

  /** Counts `bytes` against the user, or refuses them. `address` is where a guest is. */
  spend(kind: AllowanceKind, user: Omit<User, 'name'>, address: string | undefined, bytes: number): void {
    const { rateLimits, limits } = this.settings;
    // Without limits per address, each guest has the allowance of an account.
    const owner = quotaOwner(user, rateLimits ? address : undefined);
    if (owner === undefined) return;
    const byAddress = owner !== user.id;
    const mib = KINDS[kind].multiple * (byAddress ? limits.guestMibPerDay : limits.accountMibPerDay);
    const usage = this.#drained(`${kind} ${owner}`, mib * MIB);
    if (usage.bytes + bytes > usage.capacity * (bytes > SHORT_WRITE_BYTES ? SHARE_FOR_LONG_WRITES : 1)) {
      const who = byAddress ? 'Guests from one address' : 'You';
      throw new Refusal('full', `${who} may write at most ${mib} MiB a day ${KINDS[kind].words}; try again later`);
    }
    usage.bytes += bytes;
    usage.unsaved += bytes;
  }

  /**
   * Adds this process's counts to those in the database, and adopts the sums. With `all`, small counts are saved too.
   */
  async save({ all = false } = {}): Promise<void> {
    const now = performance.now();
    const due = [...this.#usages].filter(
      ([, { unsaved, savedAt }]) => all || unsaved >= SAVE_FROM_BYTES || now - savedAt > SAVE_AFTER_MS,
    );
    for (const [key, { unsaved }] of due) if (unsaved === 0) this.#usages.delete(key);
    const counts = new Map(
      due.flatMap(([key, usage]) => (usage.unsaved > 0 ? [[key, { usage, saving: usage.unsaved }]] : [])),
    );
    if (counts.size === 0) return;

    // A row holds the time at which its bucket will be empty, which makes draining it free.
    const days = [...counts.values()].map(({ usage, saving }) => saving / usage.capacity);
    const rows = await this.sql<{ key: string; fullness: number }>`
      insert into allowances (key, empty_at)
      select key, now() + days * interval '24 hours' from unnest(${[...counts.keys()]}::text[], ${days}::float8[]) as spent (key, days)
      order by key
      on conflict (key) do update set empty_at = greatest(allowances.empty_at, now()) + (excluded.empty_at - now())
      returning key, (extract(epoch from empty_at - now()) / 86400)::float8 as fullness`;
    for (const { key, fullness } of rows) {
      const { usage, saving = 0 } = counts.get(key) ?? {};
      if (!usage) continue;
      usage.unsaved -= saving;
      usage.bytes = fullness * usage.capacity + usage.unsaved;
      usage.at = usage.savedAt = performance.now();
    }
  }

  async prune(): Promise<void> {
    await this.sql`delete from allowances where empty_at < now()`;
  }

  #drained(key: string, capacity: number): Usage {
    const now = performance.now();
    let usage = this.#usages.get(key);
    if (!usage) {
      usage = { capacity, bytes: 0, at: now, unsaved: 0, savedAt: now };
      this.#usages.set(key, usage);
    }
    usage.bytes = Math.max(0, usage.bytes - ((now - usage.at) / DAY_MS) * capacity);
    usage.at = now;
    return usage;
  }
}
