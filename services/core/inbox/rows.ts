// How a direct message is laid out in a row of `direct_messages`.
//
// What nearly every message has gets a column. The rest goes into `extras` as JSON, and so does any value that its
// column could not hold unchanged. A row from an earlier version has everything in `content` until it is converted.

import { isUuid, searchableReference, storable } from '@partyline/core-kit';
import { plainArray, type Transaction, textArray } from '@partyline/db';
import type { InboxEntry, StoredMessage, User } from '@partyline/model';

/** What a message's entries in the two logs have in common. */
export type Content = Omit<InboxEntry, 'seq' | 'direction'>;

interface Extras {
  message?: Partial<StoredMessage>;
  /** These say more of a user who is not a plain member. */
  from?: Partial<User>;
  to?: Partial<User>;
  sessionId?: string;
}

export interface MessageRow {
  from_id: string;
  sent_seq: number;
  to_id: string;
  received_seq: number;
  at: number;
  content: Content | null;
  message_id: string;
  session_id: string | null;
  reference: string | null;
  from_name: string;
  to_name: string;
  text: string;
  protocol: string | null;
  payload: string | null;
  extras: Extras | null;
}

export function contentOf(row: MessageRow): Content {
  if (row.content) return row.content;
  const { message: more, from, to, sessionId = row.session_id } = row.extras ?? {};
  const message: StoredMessage = {
    id: row.message_id,
    from: { id: row.from_id, name: row.from_name, role: 'member', ...from },
    text: row.text,
    at: row.at,
    ...(row.reference !== null && { reference: row.reference }),
    ...more,
  };
  if (row.protocol !== null) message.native = { [row.protocol]: row.payload ?? '', ...more?.native };
  return { message, to: { id: row.to_id, name: row.to_name, role: 'member', ...to }, sessionId };
}

const COLUMNS = [
  'messageId',
  'sessionId',
  'refersTo',
  'relation',
  'reference',
  'fromName',
  'toName',
  'text',
  'protocol',
  'payload',
  'extras',
] as const;

type Column = (typeof COLUMNS)[number];

const unlessEmpty = <Value extends object>(value: Value): Value | undefined =>
  Object.values(value).some((field) => field !== undefined) ? value : undefined;

const fitsUuidColumn = (id: string): boolean => isUuid(id) && id === id.toLowerCase();

function beyondMember({ id: _id, name: _name, role, ...rest }: User): Partial<User> | undefined {
  return unlessEmpty(role === 'member' ? rest : { role, ...rest });
}

function columnsOf({ message, to, sessionId }: Content): Record<Column, string | null | undefined> {
  const { id, from, text, at: _at, native, reference, ...rest } = message;
  const more: Partial<StoredMessage> = rest;
  const [first, ...others] = Object.entries(native ?? {});
  const [protocol, payload] = first?.every((part) => storable(part) === part) ? first : [];
  if (protocol === undefined) more.native = native;
  else if (others.length > 0) more.native = Object.fromEntries(others);
  if (searchableReference(reference) === undefined) more.reference = reference;
  if (!fitsUuidColumn(id)) more.id = id;
  const oddSessionId = sessionId && !fitsUuidColumn(sessionId) ? sessionId : undefined;

  const extras: Extras = {
    message: unlessEmpty(more),
    from: beyondMember(from),
    to: beyondMember(to),
    sessionId: oddSessionId,
  };
  return {
    messageId: more.id === undefined ? id : null,
    sessionId: oddSessionId ? null : sessionId,
    refersTo: message.relation?.target?.id,
    relation: message.relation?.kind,
    reference: more.reference === undefined ? reference : null,
    fromName: from.name,
    toName: to.name,
    text,
    protocol,
    payload,
    extras: unlessEmpty(extras) && JSON.stringify(extras),
  };
}

/** Returns a `text[]` parameter for each column, so that one statement can write all of these messages. */
export function columnArrays(contents: Content[]): Record<Column, Buffer> {
  const rows = contents.map(columnsOf);
  const arrays = COLUMNS.map((column) => [column, textArray(rows.map((row) => row[column]))]);
  return Object.fromEntries(arrays);
}

/** Replaces the contents of rows that exist. Each keeps its place in the two logs, its time and its share. */
export function rewriteRows({ write }: Transaction, rows: { row: MessageRow; content: Content }[]): void {
  const values = columnArrays(rows.map(({ content }) => content));
  write`
    update direct_messages as stored set content = null,
      message_id = given.message_id::uuid, session_id = given.session_id::uuid, refers_to = given.refers_to::uuid,
      relation = given.relation, reference = given.reference, from_name = given.from_name, to_name = given.to_name,
      text = given.text, protocol = given.protocol, payload = given.payload, extras = given.extras::json
    from unnest(${plainArray(rows.map(({ row }) => row.to_id))}::uuid[], ${plainArray(rows.map(({ row }) => row.received_seq))}::bigint[],
                ${values.messageId}::text[], ${values.sessionId}::text[], ${values.refersTo}::text[], ${values.relation}::text[],
                ${values.reference}::text[], ${values.fromName}::text[], ${values.toName}::text[], ${values.text}::text[],
                ${values.protocol}::text[], ${values.payload}::text[], ${values.extras}::text[])
      as given (to_id, received_seq, message_id, session_id, refers_to, relation, reference, from_name, to_name, text,
                protocol, payload, extras)
    where stored.to_id = given.to_id and stored.received_seq = given.received_seq`;
}
