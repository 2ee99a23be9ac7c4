import { READ_BUDGET_BYTES } from '@partyline/bus';
import { type Core, isUuid, pageSize, toPage } from '@partyline/core-kit';
import { type BoardPost, badCursor, board, Refusal, requireRight } from '@partyline/model';
import type { Settings } from './settings.ts';
import { acceptWriting, checkQuota } from './writing.ts';

export function serveBoard(core: Core, quotas: Settings): void {
  const { sql } = core.db;

  core.serve(board.list, async ({ actor, cursor, limit }) => {
    requireRight(actor, 'readNews');
    const [, at, seq] = /^(-?\d{1,14}):(\d{1,15})$/.exec(cursor ?? '') ?? [];
    if (cursor !== undefined && seq === undefined) throw badCursor();
    const size = pageSize(limit);
    const rows = await sql<BoardPost & { seq: number }>`
      select id, author, text, at, seq from (
        select *, sum(octet_length(text)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
          select * from board_posts where ${seq}::bigint is null or (at, seq) < (${new Date(Number(at ?? 0))}, ${seq})
          order by at desc, seq desc limit ${size + 1}) as page
      ) as measured where coalesce(bytes_before, 0) < ${READ_BUDGET_BYTES}`;
    const { items, next } = toPage(rows, size, (row) => `${row.at}:${row.seq}`);
    return { items: items.map(({ seq: _seq, ...post }) => post), next };
  });

  core.serve(board.post, async (request) => {
    const { id } = request;
    const { author, at, text } = acceptWriting(core, request);
    if (text.trim() === '') throw new Refusal('invalid', 'A post cannot be empty');
    const added = await core.db.transaction(async ({ sql }) => {
      const owner = await checkQuota(sql, quotas, request, Buffer.byteLength(text));
      return sql`
        insert into board_posts (id, author, text, at, owner) values (${id}, ${author}, ${text}, ${at}, ${owner})
        on conflict do nothing returning 1`;
    });
    const post = { id, author, text, at: at.getTime() };
    if (added.length > 0) core.bus.publish(board.posted, post);
    return post;
  });

  core.serve(board.remove, async ({ actor, id }) => {
    requireRight(actor, 'deleteArticle');
    const removed = isUuid(id) ? await sql`delete from board_posts where id = ${id} returning 1` : [];
    if (removed.length === 0) throw new Refusal('not-found', 'There is no such post');
  });
}
