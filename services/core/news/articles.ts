import { acceptRemark, type Core, pageSize, toPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { type Article, badCursor, type Headline, type NewsPath, news, Refusal, requireRight } from '@partyline/model';
import { groupAt } from './groups.ts';
import type { Settings } from './settings.ts';
import { acceptWriting, checkQuota } from './writing.ts';

async function readArticle(sql: Sql, categoryId: string, number: number): Promise<Article> {
  const [article] = await sql<Article>`
    with others as not materialized (select number, parent from news_articles where category_id = ${categoryId})
    select number, parent, title, author, at, octet_length(text) as size, text,
           (select max(number) from others where number < a.number) as previous,
           (select min(number) from others where number > a.number) as next,
           (select min(number) from others where parent = a.number) as "firstReply"
    from news_articles a where category_id = ${categoryId} and number = ${number}::bigint`;
  if (!article) throw new Refusal('not-found', 'There is no such article');
  return article;
}

export function serveArticles(core: Core, quotas: Settings): void {
  const { db } = core;

  /** Runs `work` under the category's lock, so that no reply is posted while its parent is being removed. */
  const withCategoryLock = <Result>(
    path: NewsPath,
    work: (sql: Sql, categoryId: string) => Promise<Result>,
  ): Promise<Result> =>
    db.transaction(async ({ sql }) => {
      const { id } = await groupAt(sql, path, 'category');
      const locked = await sql`select from news_groups where id = ${id} for no key update`;
      if (locked.length === 0) throw new Refusal('not-found', 'That news category has just been deleted');
      return work(sql, id);
    });

  core.serve(news.headlines, async ({ actor, path, cursor, limit }) => {
    requireRight(actor, 'readNews');
    if (cursor !== undefined && !/^\d{1,9}$/.test(cursor)) throw badCursor();
    const { id } = await groupAt(db.sql, path, 'category');
    const size = pageSize(limit);
    const rows = await db.sql<Headline>`
      select number, parent, title, author, at, octet_length(text) as size from news_articles
      where category_id = ${id} and (${cursor}::int is null or number < ${cursor})
      order by number desc limit ${size + 1}`;
    return toPage(rows, size, ({ number }) => String(number));
  });

  core.serve(news.article, async ({ actor, path, number }) => {
    requireRight(actor, 'readNews');
    return readArticle(db.sql, (await groupAt(db.sql, path, 'category')).id, number);
  });

  core.serve(news.post, async (request) => {
    const { id, path, parent = null } = request;
    const { author, at, text } = acceptWriting(core, request);
    const title = acceptRemark('A title', request.title);
    return withCategoryLock(path, async (sql, categoryId) => {
      const [earlierAttempt] = await sql<{ number: number }>`select number from news_articles where id = ${id}`;
      if (earlierAttempt) return readArticle(sql, categoryId, earlierAttempt.number);
      if (parent !== null) await readArticle(sql, categoryId, parent);
      const owner = await checkQuota(sql, quotas, request, Buffer.byteLength(title + text));
      const [{ number } = { number: 0 }] = await sql<{ number: number }>`
        with counted as (update news_groups set posted = posted + 1 where id = ${categoryId} returning posted)
        insert into news_articles (id, category_id, number, parent, title, author, text, at, owner)
        select ${id}, ${categoryId}, posted, ${parent}, ${title}, ${author}, ${text}, ${at}, ${owner} from counted
        returning number`;
      return { number, parent, title, author, at: at.getTime(), size: Buffer.byteLength(text) };
    });
  });

  core.serve(news.removeArticle, async ({ actor, path, number, withReplies }) => {
    requireRight(actor, 'deleteArticle');
    await withCategoryLock(path, async (sql, categoryId) => {
      const { parent } = await readArticle(sql, categoryId, number);
      if (!withReplies) {
        await sql`update news_articles set parent = ${parent} where category_id = ${categoryId} and parent = ${number}`;
      }
      await sql`
        with recursive thread as (
          select ${number}::int as number
          union all select a.number from news_articles a join thread on a.parent = thread.number
                    where a.category_id = ${categoryId})
        delete from news_articles where category_id = ${categoryId} and number in (select number from thread)`;
    });
  });
}
