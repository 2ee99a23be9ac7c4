// Ends the sessions that a new password, a loss of rights, a ban or a deletion has left without grounds.
//
// The order to end them is stored in the transaction that makes the change, and is carried out after the commit. If
// this process dies in between, or presence cannot be reached, the next sweep of any process carries it out.

import type { Core } from '@partyline/core-kit';
import { json, refusalFor, type Transaction } from '@partyline/db';
import { type DisconnectFilter, presence, type RefusalData } from '@partyline/model';

const SWEEP_MS = 2000;

export type Revoke = (filter: DisconnectFilter, reason: RefusalData) => void;

export class Revocations {
  constructor(private readonly core: Core) {
    core.every(SWEEP_MS, 'ending revoked sessions', () => this.#carryOut());
  }

  /** Runs `change` in a transaction, and then ends the sessions that it has revoked. */
  async transaction<Result>(change: (transaction: Transaction, revoke: Revoke) => Promise<Result>): Promise<Result> {
    const result = await this.core.db.transaction((transaction) =>
      change(transaction, (filter, reason) => {
        transaction.write`insert into revocations (filter, reason) values (${json(filter)}, ${json(reason)})`;
      }),
    );
    // The change has been made, so it must not look refused to its caller because this part is late.
    await this.#carryOut().catch((error) =>
      this.core.runtime.report(refusalFor(error) ?? error, 'ending revoked sessions'),
    );
    return result;
  }

  async #carryOut(): Promise<void> {
    const { db, bus } = this.core;
    const due = await db.sql<{ id: number; filter: DisconnectFilter; reason: RefusalData; openedBy: number }>`
      update revocations set opened_by = coalesce(opened_by, now()) returning id, filter, reason, opened_by as "openedBy"`;
    for (const { id, filter, reason, openedBy } of due) {
      await bus.request(presence.disconnect, { filter: { ...filter, openedBy }, reason }, { patienceMs: 0 });
      await db.sql`delete from revocations where id = ${id}`;
    }
  }
}
