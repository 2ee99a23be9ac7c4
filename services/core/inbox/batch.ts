// The inboxes that one transaction has locked, and what it will write to them.
//
// - An inbox's row is locked before any number is given out, so each log is numbered in the order of the commits.
// - A message is one row that stands in two logs: its author's, and its reader's.
// - A received number is undelivered while it is in the inbox's `pending` list or in `inbox_waiting`, never both.
//   `waiting` counts the two together. Most messages are delivered at once, and so never cost a row of their own.
// - Changes gather in memory, and `store` writes them in a fixed number of statements. Events follow the commit.

import type { Bus } from '@partyline/bus';
import { plainArray, type Transaction, textArray } from '@partyline/db';
import { type InboxEntry, inbox } from '@partyline/model';
import { type Content, columnArrays } from './rows.ts';
import { shareOf } from './shares.ts';

/** Beyond this many, undelivered numbers move from the inbox's row to rows of their own. */
const MAX_PENDING = 32;

interface InboxState {
  head: number;
  waiting: number;
  pending: number[];
  screened: boolean;
  placeholdersShown: number;
}

type InboxRow = InboxState & { user_id: string };

interface Appended {
  fromId: string;
  sentSeq: number;
  toId: string;
  receivedSeq: number;
  content: Content;
}

interface Place {
  userId: string;
  seq: number;
}

const column = <Row>(rows: Row[], field: keyof Row): string => plainArray(rows.map((row) => String(row[field])));

export class InboxBatch {
  /** It is read after the locks are held, so that times rise with the numbers of each log. */
  readonly now = Date.now();
  readonly #appended: Appended[] = [];
  /** How many of the appended messages have been sent to the database. */
  #written = 0;
  readonly #changed = new Set<string>();
  /** Deliveries of numbers that were not in `pending`. Each either has a row in `inbox_waiting`, or is a repeat. */
  readonly #deliveredLate: Place[] = [];

  private constructor(
    readonly transaction: Transaction,
    private readonly states: Map<string, InboxState>,
  ) {}

  /** Locks in the order of ids, as every writer does, so that no two wait for each other. */
  static async open(transaction: Transaction, userIds: Iterable<string>): Promise<InboxBatch> {
    const ids = [...new Set(userIds)].sort();
    // A plain lock is cheaper than the upsert below, which rewrites each row. It takes either all rows or none, since
    // making the missing ones afterwards would break the order.
    const existing = await transaction.sql<InboxRow>`
      with found as (select from inboxes where user_id = any(${plainArray(ids)}::uuid[]))
      select user_id, head, waiting, to_json(pending) as pending, screened, placeholders_shown as "placeholdersShown"
      from inboxes where user_id = any(${plainArray(ids)}::uuid[]) and (select count(*) from found) = ${ids.length}
      order by user_id for no key update`;
    const rows =
      existing.length === ids.length
        ? existing
        : await transaction.sql<InboxRow>`
      insert into inboxes (user_id) select unnest(${plainArray(ids)}::uuid[])
      on conflict (user_id) do update set head = inboxes.head
      returning user_id, head, waiting, to_json(pending) as pending, screened, placeholders_shown as "placeholdersShown"`;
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

  append(content: Content): { sentSeq: number; receivedSeq: number } {
    const [fromId, toId] = [content.message.from.id, content.to.id];
    const recipient = this.stateOf(toId);
    const sentSeq = ++this.stateOf(fromId).head;
    const receivedSeq = ++recipient.head;
    recipient.waiting++;
    recipient.pending.push(receivedSeq);
    this.#changed.add(fromId).add(toId);
    this.#appended.push({ fromId, sentSeq, toId, receivedSeq, content });
    return { sentSeq, receivedSeq };
  }

  markDelivered(userId: string, seq: number): void {
    const state = this.stateOf(userId);
    const index = state.pending.indexOf(seq);
    if (index < 0) {
      this.#deliveredLate.push({ userId, seq });
      return;
    }
    state.pending.splice(index, 1);
    state.waiting--;
    this.#changed.add(userId);
  }

  markPlaceholderShown(userId: string, seq: number): void {
    const state = this.stateOf(userId);
    if (seq <= state.placeholdersShown) return;
    state.placeholdersShown = seq;
    this.transaction.write`update inboxes set placeholders_shown = ${seq} where user_id = ${userId}`;
  }

  store(bus: Bus): void {
    this.writeMessages();
    this.#spillPending();
    this.#storeStates();
    this.#storeLateDeliveries();
    this.transaction.afterCommit(() => this.#announce(bus));
  }

  /** Writes the messages that have been appended so far. Call it before a query that must find them. */
  writeMessages(): void {
    const messages = this.#appended.slice(this.#written);
    if (messages.length === 0) return;
    this.#written += messages.length;
    const values = columnArrays(messages.map(({ content }) => content));
    const shares = textArray(messages.map(({ content }) => shareOf(content.message)));
    this.transaction.write`
      insert into direct_messages (from_id, sent_seq, to_id, received_seq, at, share, message_id, session_id, refers_to,
                                   relation, reference, from_name, to_name, text, protocol, payload, extras)
      select unnest(${column(messages, 'fromId')}::uuid[]), unnest(${column(messages, 'sentSeq')}::bigint[]),
             unnest(${column(messages, 'toId')}::uuid[]), unnest(${column(messages, 'receivedSeq')}::bigint[]),
             ${new Date(this.now)}, unnest(${shares}::text[]), unnest(${values.messageId}::text[])::uuid,
             unnest(${values.sessionId}::text[])::uuid, unnest(${values.refersTo}::text[])::uuid,
             unnest(${values.relation}::text[]), unnest(${values.reference}::text[]), unnest(${values.fromName}::text[]),
             unnest(${values.toName}::text[]), unnest(${values.text}::text[]), unnest(${values.protocol}::text[]),
             unnest(${values.payload}::text[]), unnest(${values.extras}::text[])::json`;
  }

  #spillPending(): void {
    const spilled: Place[] = [];
    for (const [userId, { pending }] of this.states) {
      if (pending.length > MAX_PENDING) spilled.push(...pending.splice(0).map((seq) => ({ userId, seq })));
    }
    if (spilled.length === 0) return;
    this.transaction.write`
      insert into inbox_waiting (user_id, seq)
      select unnest(${column(spilled, 'userId')}::uuid[]), unnest(${column(spilled, 'seq')}::bigint[])`;
  }

  #storeStates(): void {
    const userIds = [...this.#changed];
    if (userIds.length === 0) return;
    const states = userIds.map((userId) => this.stateOf(userId));
    this.transaction.write`
      update inboxes set head = state.head, waiting = state.waiting, pending = state.pending::bigint[]
      from unnest(${plainArray(userIds)}::uuid[], ${column(states, 'head')}::bigint[], ${column(states, 'waiting')}::int[],
                  ${states.map(({ pending }) => plainArray(pending))}::text[]) as state (user_id, head, waiting, pending)
      where inboxes.user_id = state.user_id`;
  }

  #storeLateDeliveries(): void {
    const places = this.#deliveredLate;
    if (places.length === 0) return;
    this.transaction.write`
      with delivered as (
        delete from inbox_waiting
        where (user_id, seq) in (select * from unnest(${column(places, 'userId')}::uuid[], ${column(places, 'seq')}::bigint[]))
        returning user_id
      )
      update inboxes set waiting = waiting - done.count
      from (select user_id, count(*) from delivered group by user_id) as done where inboxes.user_id = done.user_id`;
  }

  #announce(bus: Bus): void {
    const byUser = new Map<string, string[]>();
    const add = (userId: string, seq: number, direction: InboxEntry['direction'], json: string): void => {
      const entries = byUser.get(userId) ?? [];
      entries.push(`{"seq":${seq},"direction":"${direction}",${json.slice(1)}`);
      byUser.set(userId, entries);
    };
    for (const { fromId, sentSeq, toId, receivedSeq, content } of this.#appended) {
      // Encoding is the dearest step here, so it is done once and the result is used for both logs.
      const json = JSON.stringify(content);
      add(fromId, sentSeq, 'sent', json);
      add(toId, receivedSeq, 'received', json);
    }
    for (const [userId, entries] of byUser) bus.publishEncoded(inbox.entries(userId), entries);
  }
}
