// The mailbox: a view of the inbox for `cs2620`, whose messages have server-wide numbers and are read one by one.
//
// A received message becomes a letter, and gets its number, only when a request needs it. A letter has a read flag
// of its own, since a client can read a later page and leave an earlier one unread, which one mark cannot express.

import { fitPayload } from '@partyline/bus';
import { type Core, LOG_PAGE_SIZE, reapDepartedUsers, storable } from '@partyline/core-kit';
import type { Sql, Transaction } from '@partyline/db';
import { type Deletion, mailbox, nameKey, Refusal } from '@partyline/model';
import { InboxBatch } from './batch.ts';
import { contentOf, type MessageRow } from './rows.ts';

interface LetterRow {
  number: number;
  user_id: string;
  seq: number;
  author_id: string;
  deletion: string | null;
}

async function index(sql: Sql, userId: string, rows: MessageRow[]): Promise<void> {
  const letters = rows.filter((row) => contentOf(row).message.text !== '');
  const messages = letters.map((row) => contentOf(row).message);
  // Even a skipped insert uses up a letter's number, so messages that are letters already are filtered out first.
  await sql`
    insert into letters (user_id, seq, author_id, author_key, bytes)
    select ${userId}, * from unnest(
      ${letters.map((row) => row.received_seq)}::bigint[], ${messages.map(({ from }) => from.id)}::uuid[],
      ${messages.map(({ from }) => nameKey(from.name))}::text[], ${messages.map(({ text }) => Buffer.byteLength(text))}::int[]
    ) as fresh (seq, author_id, author_key, bytes)
    where not exists (select from letters where user_id = ${userId} and seq = fresh.seq)
    order by seq on conflict do nothing`;
}

async function catchUp(sql: Sql, userId: string): Promise<void> {
  for (;;) {
    const rows = await sql<MessageRow>`
      select * from direct_messages
      where to_id = ${userId} and received_seq > coalesce((select indexed from mailboxes where user_id = ${userId}), 0)
      order by received_seq limit ${LOG_PAGE_SIZE}`;
    const last = rows.at(-1);
    if (!last) return;
    await index(sql, userId, rows);
    await sql`
      insert into mailboxes (user_id, indexed) values (${userId}, ${last.received_seq})
      on conflict (user_id) do update set indexed = greatest(mailboxes.indexed, excluded.indexed)`;
    if (rows.length < LOG_PAGE_SIZE) return;
  }
}

async function stopWaiting(core: Core, transaction: Transaction, letters: LetterRow[]): Promise<void> {
  const readers = letters.map(({ user_id }) => user_id);
  const batch = await InboxBatch.open(transaction, readers);
  for (const { user_id, seq } of letters) batch.markDelivered(user_id, seq);
  batch.store(core.bus);
}

async function remove(core: Core, transaction: Transaction, { id, userId, numbers }: Deletion): Promise<void> {
  const { sql } = transaction;
  const letters = await sql<LetterRow>`
    select * from letters
    where number = any(${numbers}::bigint[]) and ${userId} in (user_id, author_id) and (deletion is null or deletion = ${id})
    order by number for update`;
  const missing = numbers.find((wanted) => !letters.some(({ number }) => number === wanted));
  if (missing !== undefined) throw new Refusal('not-found', `You have no message ${missing}`);
  await stopWaiting(core, transaction, letters);
  await sql`update letters set deletion = ${id} where number = any(${numbers}::bigint[])`;

  const byOtherParty = new Map<string, number[]>();
  for (const letter of letters.filter(({ deletion }) => deletion === null)) {
    await sql`delete from direct_messages where to_id = ${letter.user_id} and received_seq = ${letter.seq}`;
    const other = letter.user_id === userId ? letter.author_id : letter.user_id;
    if (other !== userId) byOtherParty.set(other, [...(byOtherParty.get(other) ?? []), letter.number]);
  }
  transaction.afterCommit(() => {
    for (const [other, deleted] of byOtherParty) core.bus.publish(mailbox.deletions(other), deleted);
  });
}

export function serveMailbox(core: Core): void {
  const { db } = core;
  const { sql } = db;

  core.serve(mailbox.numbers, async ({ userId, seqs }) => {
    const entries = await sql<MessageRow>`
      select * from direct_messages where to_id = ${userId} and received_seq = any(${seqs})`;
    await index(sql, userId, entries);
    const rows =
      await sql<LetterRow>`select * from letters where user_id = ${userId} and seq = any(${seqs}) and deletion is null`;
    return seqs.map((wanted) => rows.find(({ seq }) => seq === wanted)?.number ?? null);
  });

  core.serve(mailbox.letters, async ({ userId, from, offset, limit, maxBytes }) => {
    await catchUp(sql, userId);
    const key = from === undefined ? null : storable(nameKey(from));
    const rows = await sql<{ total: number; number: number } & (MessageRow | { to_id: null })>`
      with matching as (
        select number, seq, bytes from letters
        where user_id = ${userId} and deletion is null and coalesce(author_key = ${key}, not read)
      ), page as (
        select *, sum(bytes) over (order by seq) - bytes as bytes_before
        from (select * from matching order by seq offset ${offset} limit ${limit}) as asked
      )
      select total, number, direct_messages.* from (select count(*) as total from matching) as counted
      left join page on bytes_before < ${maxBytes}
      left join direct_messages on to_id = ${userId} and received_seq = page.seq
      order by page.seq`;
    const letters = rows.flatMap((row) => {
      if (row.to_id === null) return [];
      const { message } = contentOf(row);
      return { number: row.number, from: message.from.name, text: message.text, at: message.at };
    });
    return { total: rows[0]?.total ?? 0, letters: fitPayload(letters) };
  });

  core.serve(mailbox.markRead, ({ userId, numbers }) =>
    db.transaction(async (transaction) => {
      const letters = await transaction.sql<LetterRow>`
        update letters set read = true where number in (
          select number from letters where user_id = ${userId} and number = any(${numbers}) and not read
          order by number for update
        ) returning *`;
      await stopWaiting(core, transaction, letters);
    }),
  );

  core.serve(mailbox.remove, (deletion) => db.transaction((transaction) => remove(core, transaction, deletion)));

  reapDepartedUsers(
    core,
    'dropping mailboxes',
    (userIds) => sql`
      with letters as (delete from letters where user_id = any(${userIds}))
      delete from mailboxes where user_id = any(${userIds})`,
  );
}
