// How a room's events are laid out in `room_events`. The whole change is JSON. Of a message, the parts by which it
// can be found are repeated in columns.

import { CONVERSION_BATCH, type Core, convertInBackground, isUuid, searchableReference } from '@partyline/core-kit';
import { plainArray, type Transaction, textArray } from '@partyline/db';
import type { Message, RoomChange, RoomEvent } from '@partyline/model';

export type MessageChange = Extract<RoomChange, { kind: 'message' }>;

/** Passing and retracted messages stay in the log so that an edge can fill a gap. The history reads only `message`. */
export function storedKind(change: RoomChange): string {
  if (change.kind !== 'message') return change.kind;
  return change.passing ? 'passing' : change.message.retracted ? 'retracted' : 'message';
}

/** Returns a `text[]` parameter for each column. An event that is no message has nulls in them. */
function columnArrays(
  messages: (Message | undefined)[],
): Record<'id' | 'authorId' | 'refersTo' | 'relation' | 'reference', Buffer> {
  const column = (read: (message: Message) => string | undefined): Buffer =>
    textArray(messages.map((message) => message && read(message)));
  return {
    id: column(({ id }) => (isUuid(id) ? id : undefined)),
    authorId: column(({ from }) => from.id),
    refersTo: column(({ relation }) => relation?.target?.id),
    relation: column(({ relation }) => relation?.kind),
    reference: column(({ reference }) => searchableReference(reference)),
  };
}

/** Writes events of any number of rooms, and the rooms' new heads, in one statement. */
export function insertEvents(
  { write }: Transaction,
  logs: { roomId: string; events: RoomEvent[] }[],
  at: number,
): void {
  const events = logs.flatMap((log) => log.events);
  const values = columnArrays(events.map((event) => (event.kind === 'message' ? event.message : undefined)));
  write`
    with stored as (
      insert into room_events (room_id, seq, at, kind, change, message_id, author_id, refers_to, relation, reference)
      select unnest(${plainArray(logs.flatMap(({ roomId, events }) => events.map(() => roomId)))}::uuid[]),
             unnest(${plainArray(events.map(({ seq }) => seq))}::bigint[]), ${new Date(at)},
             unnest(${textArray(events.map(storedKind))}::text[]),
             unnest(${textArray(events.map(({ seq: _seq, at: _at, ...change }) => JSON.stringify(change)))}::text[])::json,
             unnest(${values.id}::text[])::uuid, unnest(${values.authorId}::text[])::uuid,
             unnest(${values.refersTo}::text[])::uuid, unnest(${values.relation}::text[]), unnest(${values.reference}::text[])
    )
    update rooms set head = state.head
    from unnest(${plainArray(logs.map(({ roomId }) => roomId))}::uuid[],
                ${plainArray(logs.map(({ events }) => events.at(-1)?.seq ?? 0))}::bigint[]) as state (id, head)
    where rooms.id = state.id`;
}

export interface MessageRow {
  room_id: string;
  seq: number;
  change: MessageChange;
}

/** Replaces messages that are in a log already. Each keeps its number and its time. */
export function rewriteMessages({ write }: Transaction, rows: MessageRow[]): void {
  const changes = rows.map(({ change }) => change);
  const values = columnArrays(changes.map(({ message }) => message));
  write`
    update room_events as stored set kind = given.kind, change = given.change::json, message_id = given.message_id::uuid,
      author_id = given.author_id::uuid, refers_to = given.refers_to::uuid, relation = given.relation, reference = given.reference
    from unnest(${plainArray(rows.map((row) => row.room_id))}::uuid[], ${plainArray(rows.map(({ seq }) => seq))}::bigint[],
                ${textArray(changes.map(storedKind))}::text[], ${textArray(changes.map((change) => JSON.stringify(change)))}::text[],
                ${values.id}::text[], ${values.authorId}::text[], ${values.refersTo}::text[], ${values.relation}::text[],
                ${values.reference}::text[])
      as given (room_id, seq, kind, change, message_id, author_id, refers_to, relation, reference)
    where stored.room_id = given.room_id and stored.seq = given.seq`;
}

/** Fills in the columns of the messages that earlier versions stored. */
export function convertMessages(core: Core): void {
  convertInBackground(core, 'room messages', {
    async countRemaining() {
      const [row] = await core.db.sql<{ count: number }>`
        select count(*) from room_events where kind = 'message' and author_id is null`;
      return row?.count ?? 0;
    },
    async convertSome(transaction) {
      const rows = await transaction.sql<MessageRow>`
        select room_id, seq, change from (
          select *, sum(octet_length(change::text)) over (rows between unbounded preceding and 1 preceding) as bytes_before
          from (select room_id, seq, change from room_events where kind = 'message' and author_id is null
                order by room_id, seq limit ${CONVERSION_BATCH.rows} for update skip locked) as batch
        ) as measured where coalesce(bytes_before, 0) < ${CONVERSION_BATCH.bytes}`;
      if (rows.length > 0) rewriteMessages(transaction, rows);
      return rows.length;
    },
  });
}
