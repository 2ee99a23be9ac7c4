// Imports `MessageBoard.txt`, which is one text with the newest post first and with dates that have no year.

import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { board, idFor, SERVER_NAME, SERVER_USER } from '@partyline/model';
import type { ImportJob } from '../importer.ts';
import { mixedEncoding, readIfThere, withLineFeeds } from './source.ts';

const FILE = 'MessageBoard.txt';
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const HEADING = new RegExp(`^From (.*) \\((${MONTHS.join('|')}) ?(\\d\\d) (\\d\\d):(\\d\\d)\\):\\n*`);
const DAY_MS = 86_400_000;

interface Post {
  author: string;
  text: string;
  at: number;
  /** The post as the file has it, with its heading. */
  raw: string;
}

/**
 * Returns the posts, newest first. Each gets the latest year that keeps it no later than the post above it. A post
 * whose heading is not recognised is kept whole, as the server's.
 */
function parseBoard(bytes: Buffer, savedAt: number): Post[] {
  // The file is split before it is decoded, since each post is in the encoding of its own writer.
  const chunks = withLineFeeds(bytes.toString('latin1')).split(/^_{20,}$/m);
  const posts: Post[] = [];
  for (const chunk of chunks) {
    const raw = mixedEncoding.decode(Buffer.from(chunk, 'latin1')).replace(/^\n+/, '').trimEnd();
    if (raw === '') continue;
    const above = posts.at(-1)?.at;
    const [heading = '', author = SERVER_NAME, month = '', ...time] = HEADING.exec(raw) ?? [];
    const [day, hour, minute] = time.map(Number);
    const inYear = (year: number): number => new Date(year, MONTHS.indexOf(month), day, hour, minute).getTime();
    // A day is allowed for, because the dates may have been written in another time zone.
    const latest = above ?? savedAt + DAY_MS;
    const year = new Date(latest).getFullYear();
    const at = heading ? inYear(inYear(year) <= latest ? year : year - 1) : (above ?? savedAt);
    posts.push({ author, text: raw.slice(heading.length), at, raw });
  }
  return posts;
}

const idFrom = (text: string): string => idFor(`mobius board ${text}`);

export async function importBoard(job: ImportJob): Promise<void> {
  const { runtime, report, dryRun } = job;
  const bytes = await readIfThere(job, FILE);
  if (!bytes) return;
  const actor = SERVER_USER;
  const stored = new Set<string>();
  for await (const page of runtime.bus.pages(board.list, { actor })) for (const { id } of page) stored.add(id);

  const repeats = new Map<string, number>();
  const savedAt = Math.floor((await stat(join(job.source, FILE))).mtimeMs);
  for (const { raw, ...post } of parseBoard(bytes, savedAt).reverse()) {
    repeats.set(raw, (repeats.get(raw) ?? 0) + 1);
    const id = idFrom(`${repeats.get(raw)} ${raw}`);
    await report.attempt('board posts', `a post by ${post.author}`, async () => {
      if (stored.has(id)) return report.present('board posts');
      if (!dryRun) await runtime.bus.request(board.post, { ...post, actor, id });
      report.added('board posts');
    });
  }
}
