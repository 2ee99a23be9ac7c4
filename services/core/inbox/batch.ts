import type { Bus } from '@partyline/bus';
import { plainArray, type Transaction } from '@partyline/db';
import { type InboxEntry, inbox } from '@partyline/model';

interface InboxState {
  head: number;
  waiting: number;
  screened: boolean;
}

export type StoredEntry = Omit<InboxEntry, 'seq'>;

/** A message in both of its logs. */
interface Appended {
  fromId: string;
  sentSeq: number;
  toId: string;
  receivedSeq: number;
  /** The JSON that its two entries share, from after the opening brace. Encoding is the dearest step, and is done once. */
  rest: string;
}

/** The inboxes that one transaction has locked, and what it will write to them in one statement. */
export class InboxBatch {
  readonly now = Date.now();
  readonly #appended: Appended[] = [];
  readonly #delivered: { userId: string; seq: number }[] = [];

  private constructor(
    private readonly transaction: Transaction,
    private readonly states: Map<string, InboxState>,
  ) {}

  /** Locks in the order of ids, as every writer does, so that no two wait for each other. */
  static async open(transaction: Transaction, userIds: string[]): Promise<InboxBatch> {
    const ids = [...new Set(userIds)].sort();
    const rows = await transaction.sql<InboxState & { user_id: string }>`
      insert into inboxes (user_id) select unnest(${plainArray(ids)}::uuid[])
      on conflict (user_id) do update set head = inboxes.head
      returning user_id, head, waiting, screened`;
    return new InboxBatch(transaction, new Map(rows.map((row) => [row.user_id, row])));
  }

  get screened(): string[] {
    return [...this.states.keys()].filter((userId) => this.stateOf(userId).screened);
  }

  stateOf(userId: string): InboxState {
    const state = this.states.get(userId);
    if (!state) throw new Error(`The inbox of ${userId} is not locked`);
    return state;
  }

  append(content: Omit<StoredEntry, 'direction'>): { sentSeq: number; receivedSeq: number } {
    const [fromId, toId] = [content.message.from.id, content.to.id];
    const recipient = this.stateOf(toId);
    const sentSeq = ++this.stateOf(fromId).head;
    const receivedSeq = ++recipient.head;
    recipient.waiting++;
    this.#appended.push({ fromId, sentSeq, toId, receivedSeq, rest: JSON.stringify(content).slice(1) });
    return { sentSeq, receivedSeq };
  }

  markDelivered(userId: string, seq: number): void {
    this.#delivered.push({ userId, seq });
  }

  store(bus: Bus): void {
    const appended = this.#appended;
    const delivered = this.#delivered;
    if (appended.length + delivered.length === 0) return;
    const states = [...this.states.values()];

    // JSON holds no line break, so the messages travel as lines, which need no escaping.
    this.transaction.write`
      with messages as (
        select unnest(${plainArray(appended.map(({ fromId }) => fromId))}::uuid[]) as from_id,
               unnest(${plainArray(appended.map(({ sentSeq }) => sentSeq))}::bigint[]) as sent_seq,
               unnest(${plainArray(appended.map(({ toId }) => toId))}::uuid[]) as to_id,
               unnest(${plainArray(appended.map(({ receivedSeq }) => receivedSeq))}::bigint[]) as received_seq,
               string_to_table(${appended.map(({ rest }) => rest).join('\n')}, chr(10)) as rest
      ), stored as (
        insert into inbox_entries (user_id, seq, peer_id, entry, at)
        select *, ${new Date(this.now)}::timestamptz from (
          select from_id, sent_seq, to_id, ('{"direction":"sent",' || rest)::json from messages
          union all
          select to_id, received_seq, from_id, ('{"direction":"received",' || rest)::json from messages
        ) as entries
      ), queued as (
        insert into inbox_waiting (user_id, seq) select to_id, received_seq from messages
      ), delivered as (
        delete from inbox_waiting
        where (user_id, seq) in (
          select * from unnest(${plainArray(delivered.map(({ userId }) => userId))}::uuid[],
                               ${plainArray(delivered.map(({ seq }) => seq))}::bigint[]))
        returning user_id
      )
      update inboxes set head = state.head, waiting = state.waiting - coalesce(done.count, 0)
      from unnest(${plainArray([...this.states.keys()])}::uuid[], ${plainArray(states.map(({ head }) => head))}::bigint[],
                  ${plainArray(states.map(({ waiting }) => waiting))}::int[]) as state (user_id, head, waiting)
      left join (select user_id, count(*) from delivered group by user_id) as done using (user_id)
      where inboxes.user_id = state.user_id`;

    this.transaction.afterCommit(() => this.#announce(bus));
  }

  #announce(bus: Bus): void {
    const byUser = new Map<string, string[]>();
    const add = (userId: string, seq: number, direction: InboxEntry['direction'], rest: string): void => {
      const entries = byUser.get(userId) ?? [];
      entries.push(`{"seq":${seq},"direction":"${direction}",${rest}`);
      byUser.set(userId, entries);
    };
    for (const { fromId, sentSeq, toId, receivedSeq, rest } of this.#appended) {
      add(fromId, sentSeq, 'sent', rest);
      add(toId, receivedSeq, 'received', rest);
    }
    for (const [userId, entries] of byUser) bus.publishEncoded(inbox.entries(userId), entries);
  }
}
