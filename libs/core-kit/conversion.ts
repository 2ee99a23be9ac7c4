// Rewrites rows that an earlier version stored, while the server runs.
//
// A migration that rewrote a large table would keep the server from starting for minutes, and would begin again after
// each interruption. So the migration only adds columns, the readers understand both forms, and the rows are
// converted here a batch at a time. Each batch is one transaction, and an unconverted row can be told by itself, so a
// process that is killed loses nothing and the next one goes on from there.

import type { Transaction } from '@partyline/db';
import type { Core } from './core.ts';

const CHECK_EVERY_MS = 60_000;
const REPORT_EVERY_MS = 5000;

/** A batch holds at most this many rows, and ends with the row that takes it past this many bytes. */
export const CONVERSION_BATCH = { rows: 1000, bytes: 4 * 1024 * 1024 };

export interface Conversion {
  countRemaining(): Promise<number>;
  /** Converts one batch, and returns its size. It skips rows that are locked, so that several processes can share the work. */
  convertSome(transaction: Transaction): Promise<number>;
}

/** `what` names the rows in the log. The check is repeated, since an older process may still be adding such rows. */
export function convertInBackground(core: Core, what: string, conversion: Conversion): void {
  const { runtime, db } = core;
  core.every(CHECK_EVERY_MS, `converting ${what}`, async () => {
    const total = await conversion.countRemaining();
    if (total === 0) return;
    let reportedAt = Number.NEGATIVE_INFINITY;
    for (let done = 0; !runtime.stopping; ) {
      if (performance.now() - reportedAt >= REPORT_EVERY_MS) {
        runtime.log.info(`converting ${what} to the new format: ${done} of ${total}`);
        reportedAt = performance.now();
      }
      const converted = await db.transaction((transaction) => conversion.convertSome(transaction));
      if (converted === 0) return runtime.log.info(`converted ${done} ${what}`);
      done += converted;
    }
  })();
}
