import type { Core } from '@partyline/core-kit';
import { InboxBatch } from './batch.ts';

const HOUR_MS = 3_600_000;
const MESSAGES_PER_TRANSACTION = 2000;

/** Returns whether there may be more to drop. It scans the table, since an index on time would slow every message. */
function dropSome(core: Core, days: number): Promise<boolean> {
  return core.db.transaction(async (transaction) => {
    const old = await transaction.sql<{ to_id: string; received_seq: number }>`
      select to_id, received_seq from direct_messages
      where at < now() - ${days}::int * interval '1 day' limit ${MESSAGES_PER_TRANSACTION}`;
    if (old.length === 0) return false;
    const [readers, seqs] = [old.map((row) => row.to_id), old.map((row) => row.received_seq)];
    // Letters are locked before inboxes, as the mailbox does it, so that the two cannot deadlock.
    transaction.write`delete from letters where (user_id, seq) in (select * from unnest(${readers}::uuid[], ${seqs}::bigint[]))`;
    const living = await transaction.sql<{
      user_id: string;
    }>`select user_id from inboxes where user_id = any(${readers})`;
    const livingIds = new Set(living.map((row) => row.user_id));
    const batch = await InboxBatch.open(transaction, [...livingIds]);
    for (const row of old) if (livingIds.has(row.to_id)) batch.markDelivered(row.to_id, row.received_seq);
    batch.store(core.bus);
    transaction.write`
      delete from direct_messages where (to_id, received_seq) in (select * from unnest(${readers}::uuid[], ${seqs}::bigint[]))`;
    return old.length === MESSAGES_PER_TRANSACTION;
  });
}

/** Drops the direct messages that are older than `limits.directMessageDays`, whether delivered or not. */
export function dropOldMessages(core: Core): void {
  const days = core.settings.limits.directMessageDays;
  if (days === undefined) return;
  core.every(HOUR_MS, 'dropping old direct messages', async () => {
    while (!core.runtime.stopping && (await dropSome(core, days)));
  })();
}
