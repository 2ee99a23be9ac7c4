// How a direct message is laid out in a row of `direct_messages`.
//
// What nearly every message has gets a column. The rest goes into `extras` as JSON, and so does any value that its
// column could not hold unchanged. A row from an earlier version has everything in `content` until it is converted.

import { searchableReference } from '@partyline/core-kit';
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

/** PostgreSQL writes a UUID in lower case, so only that spelling comes back unchanged. */
const CANONICAL_UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
/** The fields of a message that are never copied to `extras` as they are. */
const FIELDS_WITH_COLUMNS = new Set(['id', 'from', 'text', 'at', 'native', 'reference']);

const fitsTextColumn = (text: string): boolean => text.isWellFormed() && !text.includes('\0');

/** Returns what a user's columns do not say, which for a plain member is nothing. */
function beyondColumns({ role, kind, rights }: User): Partial<User> | undefined {
  return role === 'member' && !kind && !rights ? undefined : { role, kind, rights };
}

/** This runs for every message, so it allocates nothing for the parts that a message does not have. */
function columnsOf({ message, to, sessionId }: Content): Record<Column, string | null | undefined> {
  const { id, from, native, relation } = message;
  let more: Record<string, unknown> | undefined;
  for (const field in message) {
    const value = message[field as keyof StoredMessage];
    if (value !== undefined && !FIELDS_WITH_COLUMNS.has(field)) more = { ...more, [field]: value };
  }

  const protocols = native ? Object.keys(native) : [];
  const [first] = protocols;
  const protocol =
    first !== undefined && fitsTextColumn(first) && fitsTextColumn(native?.[first] ?? '') ? first : undefined;
  if (native && (protocol === undefined || protocols.length > 1)) {
    more = { ...more, native: protocol === undefined ? native : { ...native, [protocol]: undefined } };
  }
  const reference = searchableReference(message.reference);
  if (reference !== message.reference) more = { ...more, reference: message.reference };
  const messageId = CANONICAL_UUID.test(id) ? id : undefined;
  if (!messageId) more = { ...more, id };
  const oddSessionId = sessionId === null || CANONICAL_UUID.test(sessionId) ? undefined : sessionId;

  const extras: Extras = { message: more, from: beyondColumns(from), to: beyondColumns(to), sessionId: oddSessionId };
  const hasExtras = more || extras.from || extras.to || oddSessionId !== undefined;
  return {
    messageId,
    sessionId: oddSessionId === undefined ? sessionId : undefined,
    refersTo: relation?.target?.id,
    relation: relation?.kind,
    reference,
    fromName: from.name,
    toName: to.name,
    text: message.text,
    protocol,
    payload: protocol === undefined ? undefined : native?.[protocol],
    extras: hasExtras ? JSON.stringify(extras) : undefined,
  };
}

/**
 * Returns a `text[]` parameter for each column, so that one statement can write all of these messages. The array of
 * a column that no message uses is empty, which `unnest` pads with nulls.
 */
export function columnArrays(contents: Content[]): Record<Column, Buffer> {
  const rows = contents.map(columnsOf);
  const arrays = COLUMNS.map((column) => {
    const values = rows.map((row) => row[column]);
    return [column, textArray(values.some((value) => value !== undefined) ? values : [])];
  });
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
