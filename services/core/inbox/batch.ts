import type { Bus } from '@partyline/bus';
import type { Transaction } from '@partyline/db';
import { type InboxEntry, inbox } from '@partyline/model';

interface InboxState {
  head: number;
  waiting: number;
  screened: boolean;
}

export type StoredEntry = Omit<InboxEntry, 'seq'>;

interface Place {
  userId: string;
  seq: number;
}

/** The inboxes that one transaction has locked, and what it will write to them in one statement. */
export class InboxBatch {
  readonly now = Date.now();
  readonly #appended: (Place & { entry: StoredEntry })[] = [];
  readonly #delivered: Place[] = [];

  private constructor(
    private readonly transaction: Transaction,
    private readonly states: Map<string, InboxState>,
  ) {}

  /** Locks in the order of ids, as every writer does, so that no two wait for each other. */
  static async open(transaction: Transaction, userIds: string[]): Promise<InboxBatch> {
    const ids = [...new Set(userIds)].sort();
    const rows = await transaction.sql<InboxState & { user_id: string }>`
      insert into inboxes (user_id) select unnest(${ids}::uuid[])
      on conflict (user_id) do update set head = inboxes.head
      returning user_id, head, waiting, screened`;
    return new InboxBatch(transaction, new Map(rows.map(({ user_id, ...state }) => [user_id, state])));
  }

  get screened(): string[] {
    return [...this.states].flatMap(([userId, { screened }]) => (screened ? userId : []));
  }

  stateOf(userId: string): InboxState {
    const state = this.states.get(userId);
    if (!state) throw new Error(`The inbox of ${userId} is not locked`);
    return state;
  }

  append(direction: InboxEntry['direction'], content: Omit<StoredEntry, 'direction'>): number {
    const userId = direction === 'sent' ? content.message.from.id : content.to.id;
    const state = this.stateOf(userId);
    if (direction === 'received') state.waiting++;
    this.#appended.push({ userId, seq: ++state.head, entry: { direction, ...content } });
    return state.head;
  }

  markDelivered(userId: string, seq: number): void {
    this.#delivered.push({ userId, seq });
  }

  async store(bus: Bus): Promise<void> {
    const appended = this.#appended;
    const delivered = this.#delivered;
    if (appended.length + delivered.length === 0) return;
    const received = appended.filter(({ entry }) => entry.direction === 'received');
    const users = (places: Place[]): string[] => places.map(({ userId }) => userId);
    const seqs = (places: Place[]): number[] => places.map(({ seq }) => seq);
    const peers = appended.map(({ entry }) => (entry.direction === 'sent' ? entry.to : entry.message.from).id);
    const states = [...this.states.values()];

    await this.transaction.sql`
      with stored as (
        insert into inbox_entries (user_id, seq, peer_id, entry, at)
        select *, ${new Date(this.now)}::timestamptz from rows from (
          unnest(${users(appended)}::uuid[]), unnest(${seqs(appended)}::bigint[]), unnest(${peers}::uuid[]),
          json_array_elements(${JSON.stringify(appended.map(({ entry }) => entry))}))
      ), queued as (
        insert into inbox_waiting (user_id, seq)
        select * from unnest(${users(received)}::uuid[], ${seqs(received)}::bigint[])
      ), delivered as (
        delete from inbox_waiting
        where (user_id, seq) in (select * from unnest(${users(delivered)}::uuid[], ${seqs(delivered)}::bigint[]))
        returning user_id
      )
      update inboxes set head = state.head, waiting = state.waiting - coalesce(done.count, 0)
      from unnest(${[...this.states.keys()]}::uuid[], ${states.map(({ head }) => head)}::bigint[],
                  ${states.map(({ waiting }) => waiting)}::int[]) as state (user_id, head, waiting)
      left join (select user_id, count(*) from delivered group by user_id) as done using (user_id)
      where inboxes.user_id = state.user_id`;

    this.transaction.afterCommit(() => this.#announce(bus));
  }

  #announce(bus: Bus): void {
    const byUser = new Map<string, InboxEntry[]>();
    for (const { userId, seq, entry } of this.#appended) {
      const entries = byUser.get(userId) ?? [];
      entries.push({ seq, ...entry });
      byUser.set(userId, entries);
    }
    for (const [userId, entries] of byUser) bus.publishList(inbox.entries(userId), entries);
  }
}
