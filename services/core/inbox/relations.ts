// Replies, edits, retractions and reactions among the direct messages of two people.

import { afterRetraction, LOG_PAGE_SIZE, type RelatedLog, searchFor } from '@partyline/core-kit';
import type { MessageRef } from '@partyline/model';
import type { InboxBatch } from './batch.ts';
import { contentOf, type MessageRow, rewriteRows } from './rows.ts';

/** The messages between `userId` and `peerId`, as `userId` can refer to them. Both inboxes must be locked. */
export class ConversationLog implements RelatedLog {
  /** Nobody moderates what two people write to each other. */
  readonly mayModerate = false;
  /** The row that `find` returned last. */
  #found: MessageRow | undefined;

  constructor(
    private readonly batch: InboxBatch,
    private readonly userId: string,
    private readonly peerId: string,
  ) {}

  async find(ref: MessageRef): ReturnType<RelatedLog['find']> {
    const { batch, userId, peerId } = this;
    const wanted = searchFor(ref, batch.stateOf(userId).head);
    if (!wanted) return undefined;
    const { first, last, id, reference, authorId } = wanted;
    batch.writeMessages();
    [this.#found] = await batch.transaction.sql<MessageRow>`
      select * from direct_messages
      where ((from_id = ${userId} and sent_seq between ${first} and ${last} and to_id = ${peerId})
          or (to_id = ${userId} and received_seq between ${first} and ${last} and from_id = ${peerId}))
        and (${id}::uuid is null or message_id = ${id}) and (${reference}::text is null or reference = ${reference})
        and (${authorId}::uuid is null or from_id = ${authorId})
      order by case when from_id = ${userId} then sent_seq else received_seq end desc limit 1`;
    return this.#found && contentOf(this.#found).message;
  }

  async latestEditOf(messageId: string): ReturnType<RelatedLog['latestEditOf']> {
    const [row] = await this.batch.transaction.sql<MessageRow>`
      select * from direct_messages where refers_to = ${messageId} and relation = 'edit' order by sent_seq desc limit 1`;
    return row && contentOf(row).message;
  }

  /** Blanks the message that was found last, its edits, and the excerpts of it. */
  async retractFound(): Promise<void> {
    if (!this.#found) return;
    const { id } = contentOf(this.#found).message;
    this.#blank([this.#found], id);
    for (let after: Pick<MessageRow, 'to_id' | 'received_seq'> | undefined; ; ) {
      const related: MessageRow[] = await this.batch.transaction.sql<MessageRow>`
        select * from direct_messages
        where refers_to = ${id} and (${after?.to_id}::uuid is null or (to_id, received_seq) > (${after?.to_id}, ${after?.received_seq}))
        order by to_id, received_seq limit ${LOG_PAGE_SIZE}`;
      after = related.at(-1);
      if (!after) return;
      this.#blank(related, id);
    }
  }

  #blank(rows: MessageRow[], retractedId: string): void {
    const { batch } = this;
    const changed = rows.map((row) => {
      const { message, ...rest } = contentOf(row);
      return { row, content: { ...rest, message: { ...afterRetraction(message, retractedId), at: message.at } } };
    });
    rewriteRows(batch.transaction, changed);
    for (const { row, content } of changed) {
      if (!content.message.retracted) continue;
      batch.markDelivered(row.to_id, row.received_seq);
      // The mailbox locks letters before inboxes, so waiting for a letter here could deadlock. Whoever holds one is
      // marking it as read or deleting it.
      batch.transaction.write`
        delete from letters where number in (
          select number from letters where user_id = ${row.to_id} and seq = ${row.received_seq} for update skip locked)`;
    }
  }
}
