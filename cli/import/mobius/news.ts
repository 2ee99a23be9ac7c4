// Imports the bundles, categories and articles in `ThreadedNews.yaml`.

import { randomUUID } from 'node:crypto';
import { type Headline, ignoring, type NewsPath, news, Refusal, SERVER_USER } from '@partyline/model';
import { z } from 'zod';
import { parseDate } from '../../../services/edge/hotline/codec/layouts.ts';
import type { ImportJob } from '../importer.ts';
import { byteList, check, orEmpty, readYaml, withLineFeeds } from './source.ts';

const actor = SERVER_USER;
const BUNDLE = 2;

/** Entries are validated one by one as they are imported, so that a bad entry leaves out only itself. */
const entries = orEmpty(z.record(z.string(), z.unknown()), {});
const bytes = (count: number): z.ZodType<Buffer> =>
  orEmpty(
    byteList.refine(({ length }) => length === count, `expected ${count} bytes`),
    Array(count).fill(0),
  );
const text = z.string().default('');
const groupSchema = z.object({ Type: bytes(2), Articles: entries, SubCats: entries });
const articleSchema = z.object({ Title: text, Poster: text, Data: text, Date: bytes(8), ParentArt: bytes(4) });

const keyOf = ({ title, author, at }: Pick<Headline, 'title' | 'author' | 'at'>): string =>
  JSON.stringify([title, author, at]);

async function importArticles(
  job: ImportJob,
  path: NewsPath,
  articles: Record<string, unknown>,
  exists: boolean,
): Promise<void> {
  const { runtime, report, dryRun } = job;
  /** The numbers of the articles that the server already has, by `keyOf` and newest first. */
  const stored = new Map<string, number[]>();
  for await (const page of exists ? runtime.bus.pages(news.headlines, { actor, path }) : []) {
    for (const headline of page) stored.set(keyOf(headline), [...(stored.get(keyOf(headline)) ?? []), headline.number]);
  }

  const numbers = new Map<number, number>();
  for (const [id, entry] of Object.entries(articles).sort(([a], [b]) => Number(a) - Number(b))) {
    await report.attempt('articles', `article ${id} in ${path.join('/')}`, async () => {
      const { Title: title, Poster: author, Data, Date: date, ParentArt } = check(articleSchema, entry);
      const article = {
        title,
        author,
        at: parseDate(date) ?? 0,
        text: withLineFeeds(Data),
        parent: numbers.get(ParentArt.readUInt32BE()),
      };
      const earlier = stored.get(keyOf(article))?.pop();
      const number =
        earlier ??
        (dryRun ? 0 : (await runtime.bus.request(news.post, { ...article, actor, path, id: randomUUID() })).number);
      numbers.set(Number(id), number);
      report[earlier ? 'present' : 'added']('articles');
    });
  }
}

async function importGroups(job: ImportJob, above: NewsPath, groups: Record<string, unknown>): Promise<void> {
  const { runtime, report, dryRun } = job;
  for (const [name, entry] of Object.entries(groups)) {
    const path = [...above, name];
    await report.attempt('news groups', `${path.join('/')} and all in it`, async () => {
      const { Type, Articles, SubCats } = check(groupSchema, entry);
      const kind = Type.readUInt16BE() === BUNDLE ? 'bundle' : 'category';
      const existing = await runtime.bus.request(news.group, { actor, path }).catch(ignoring('not-found'));
      if (existing && existing.kind !== kind)
        throw new Refusal('conflict', `this server has a ${existing.kind} of that name`);
      if (!existing && !dryRun) await runtime.bus.request(news.createGroup, { actor, path, kind, id: randomUUID() });
      report[existing ? 'present' : 'added']('news groups');
      await importArticles(job, path, Articles, existing?.kind === 'category');
      await importGroups(job, path, SubCats);
    });
  }
}

export async function importNews(job: ImportJob): Promise<void> {
  await importGroups(job, [], (await readYaml(job, 'ThreadedNews.yaml', z.object({ Categories: entries }))).Categories);
}
