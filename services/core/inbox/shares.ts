// Divides the capacity of an inbox, so that no sender and no crowd of guests can fill it for everyone else.

import type { Sql } from '@partyline/db';
import { hasAccount, type Message, Refusal, type User } from '@partyline/model';
import type { GeneralSettings } from '@partyline/runtime';

/**
 * Messages without text and encrypted ones have shares of their own, because a reader on some protocols never takes
 * them. Null is the share of plain messages from accounts.
 */
export type Share = 'guests' | 'textless' | 'encrypted' | null;

export function shareOf({ text, from, encrypted }: Message): Share {
  if (encrypted) return hasAccount(from) ? 'encrypted' : 'textless';
  if (text === '') return 'textless';
  return hasAccount(from) ? null : 'guests';
}

interface Waiting {
  share: Share;
  from_id: string;
  count: number;
}

/** Counts whose messages wait in the inboxes of one batch. The counts are read only for an inbox that holds many. */
export class Shares {
  readonly #byReader = new Map<string, Waiting[]>();

  constructor(
    private readonly sql: Sql,
    private readonly limits: GeneralSettings['limits'],
  ) {}

  mayFill(waiting: number): boolean {
    const { waitingMessages, waitingPerSender, waitingFromGuests } = this.limits;
    return waiting > Math.min(waitingMessages, waitingPerSender, waitingFromGuests);
  }

  async load(readerId: string): Promise<void> {
    const rows = await this.sql<Waiting>`
      select share, from_id, count(*) from (
        select seq from inbox_waiting where user_id = ${readerId}
        union all
        select unnest(pending) from inboxes where user_id = ${readerId}
      ) as waiting join direct_messages on to_id = ${readerId} and received_seq = seq
      group by share, from_id`;
    this.#byReader.set(readerId, rows);
  }

  /** Counts the message as waiting, or refuses it. */
  admit(message: Message, reader: User): void {
    const rows = this.#byReader.get(reader.id);
    if (!rows) return;
    const { waitingMessages, waitingPerSender, waitingFromGuests } = this.limits;
    const { from } = message;
    const share = shareOf(message);
    const countIn = (wanted: Share): number =>
      rows.reduce((sum, row) => sum + (row.share === wanted ? row.count : 0), 0);
    const full = (count: number, what: string): Refusal =>
      new Refusal('full', `${reader.name} already has ${count} ${what} waiting`);

    // What guests wrote does not count against accounts, but what accounts wrote does count against guests.
    const inShare = share ? countIn(share) : 0;
    if (countIn(null) + inShare >= waitingMessages) throw full(waitingMessages, 'messages');
    if (inShare >= waitingFromGuests)
      throw full(waitingFromGuests, share === 'guests' ? 'messages from guests' : 'such messages');
    const own = rows.find((row) => row.from_id === from.id && row.share === share);
    if (!own) rows.push({ share, from_id: from.id, count: 1 });
    else if (own.count < waitingPerSender || from.role === 'operator') own.count++;
    else throw full(waitingPerSender, 'of your messages');
  }
}
