// Ends the sessions that must not go on after a new password, a loss of rights, a ban or a deletion.
//
// The order to end them goes into the outbox, in the transaction that makes the change. So it is carried out even if
// this process dies after the commit, or the presence service cannot be reached for a while.

import { randomUUID } from 'node:crypto';
import { type Core, Outbox } from '@partyline/core-kit';
import type { Transaction } from '@partyline/db';
import { type DisconnectFilter, presence, type RefusalData } from '@partyline/model';

export type Revoke = (filter: DisconnectFilter, reason: RefusalData) => void;

export class Revocations {
  readonly #outbox: Outbox<{ filter: DisconnectFilter; reason: RefusalData }>;

  constructor(private readonly core: Core) {
    this.#outbox = new Outbox(core, 'revocations', {
      claimMs: 5000,
      maxRetryMs: 2000,
      // A session that was opened after the first try has seen the change, so a repeat leaves it alone.
      deliver: ({ payload: { filter, reason }, firstTriedAt: openedBy }) =>
        core.bus.request(presence.disconnect, { filter: { ...filter, openedBy }, reason }, { patienceMs: 0 }),
    });
  }

  /** Runs `change` in a transaction, and then ends the sessions that it has revoked. */
  async transaction<Result>(change: (transaction: Transaction, revoke: Revoke) => Promise<Result>): Promise<Result> {
    // Revocations need no order among themselves, so each change is a destination of its own and waits for no other.
    const destination = randomUUID();
    const result = await this.core.db.transaction((transaction) =>
      change(transaction, (filter, reason) => this.#outbox.add(transaction, destination, { filter, reason })),
    );
    await this.#outbox.flush(destination);
    return result;
  }
}
