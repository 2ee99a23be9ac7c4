// Replies, edits, retractions and reactions among the messages of one room.

import { afterRetraction, LOG_PAGE_SIZE, type RelatedLog, searchFor } from '@partyline/core-kit';
import type { MessageRef } from '@partyline/model';
import type { RoomBatch } from './batch.ts';
import { type MessageRow, rewriteMessages } from './event-rows.ts';
import type { LockedRoom } from './locked-room.ts';

/** The messages of a locked room, as one of its occupants can refer to them. */
export class RoomLog implements RelatedLog {
  /** The row that `find` returned last. */
  #found: MessageRow | undefined;

  constructor(
    private readonly batch: RoomBatch,
    private readonly room: LockedRoom,
    readonly mayModerate: boolean,
  ) {}

  async find(ref: MessageRef): ReturnType<RelatedLog['find']> {
    const { batch, room } = this;
    const wanted = searchFor(ref, room.row.head);
    if (!wanted) return undefined;
    const { first, last, id, reference, authorId } = wanted;
    batch.writeEvents();
    [this.#found] = await batch.sql<MessageRow>`
      select room_id, seq, change from room_events
      where room_id = ${room.id} and seq between ${first} and ${last} and kind in ('message', 'passing')
        and (${id}::uuid is null or message_id = ${id}) and (${reference}::text is null or reference = ${reference})
        and (${authorId}::uuid is null or author_id = ${authorId})
      order by seq desc limit 1`;
    return this.#found && { ...this.#found.change.message, seq: this.#found.seq };
  }

  async latestEditOf(messageId: string): ReturnType<RelatedLog['latestEditOf']> {
    const [row] = await this.batch.sql<MessageRow>`
      select change from room_events where refers_to = ${messageId} and relation = 'edit' order by seq desc limit 1`;
    return row?.change.message;
  }

  /** Blanks the message that was found last, its edits, and the excerpts of it. */
  async retractFound(): Promise<void> {
    const { batch } = this;
    if (!this.#found) return;
    const { id } = this.#found.change.message;
    for (let rows = [this.#found]; rows.length > 0; ) {
      const blanked = rows.map((row) => ({
        ...row,
        change: { ...row.change, message: afterRetraction(row.change.message, id) },
      }));
      rewriteMessages(batch.transaction, blanked);
      rows = await batch.sql<MessageRow>`
        select room_id, seq, change from room_events
        where refers_to = ${id} and seq > ${rows.at(-1)?.seq} order by seq limit ${LOG_PAGE_SIZE}`;
    }
  }
}
