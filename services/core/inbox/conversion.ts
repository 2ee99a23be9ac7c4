import { CONVERSION_BATCH, type Core, convertInBackground } from '@partyline/core-kit';
import { contentOf, type MessageRow, rewriteRows } from './rows.ts';

/** Moves the messages that earlier versions stored as JSON into columns. */
export function convertMessages(core: Core): void {
  convertInBackground(core, 'direct messages', {
    async countRemaining() {
      const [row] = await core.db.sql<{
        count: number;
      }>`select count(*) from direct_messages where content is not null`;
      return row?.count ?? 0;
    },
    async convertSome(transaction) {
      const rows = await transaction.sql<MessageRow>`
        select * from (
          select *, sum(octet_length(content::text)) over (rows between unbounded preceding and 1 preceding) as bytes_before
          from (select to_id, received_seq, content from direct_messages where content is not null
                order by to_id, received_seq limit ${CONVERSION_BATCH.rows} for update skip locked) as batch
        ) as measured where coalesce(bytes_before, 0) < ${CONVERSION_BATCH.bytes}`;
      if (rows.length > 0)
        rewriteRows(
          transaction,
          rows.map((row) => ({ row, content: contentOf(row) })),
        );
      return rows.length;
    },
  });
}
