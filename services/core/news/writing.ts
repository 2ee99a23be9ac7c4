// The checks that board posts and articles share.

import { acceptRemark, type Core, checkSize, quotaOwner, storable } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { isGuest, Refusal, requireRight, SERVER_USER, type User, type Writing } from '@partyline/model';
import type { Settings } from './settings.ts';

const MIB = 1024 * 1024;
/** Each post is charged this much besides its text, so that empty posts are not free. */
const ROW_BYTES = 256;

/**
 * Returns whose quota a new post of `bytes` counts against, or refuses the post. Call it in the transaction that stores
 * the post: it takes a lock that keeps the same writer's other posts waiting until that transaction ends.
 */
export async function checkQuota(
  sql: Sql,
  quotas: Settings,
  { id, actor, address }: Writing & { actor: User },
  bytes: number,
): Promise<string | undefined> {
  const owner = quotaOwner(actor, address);
  if (owner === undefined) return undefined;
  await sql`select pg_advisory_xact_lock(hashtext('news'), hashtext(${owner}))`;
  const [{ used } = { used: 0 }] = await sql<{ used: number }>`
    select coalesce(sum(bytes + ${ROW_BYTES}), 0) as used from (
      select octet_length(text) as bytes from board_posts where owner = ${owner} and id <> ${id}
      union all select octet_length(text) + octet_length(title) from news_articles where owner = ${owner}) as posts`;
  const [who, mib] = isGuest(actor) ? ['Guests from one address', quotas.guestMib] : ['You', quotas.accountMib];
  if (used + bytes + ROW_BYTES > mib * MIB) throw new Refusal('full', `${who} can post at most ${mib} MiB of news`);
  return owner;
}

export function acceptText(core: Core, what: string, text: string): string {
  checkSize(what, text, core.settings.limits.textBytes);
  return storable(text);
}

/** Checks a post or an article, and returns the author, time and text to store. */
export function acceptWriting(
  core: Core,
  { actor, author, at, text }: Writing & { actor: User },
): { author: string; at: Date; text: string } {
  requireRight(actor, 'postNews');
  if ((author ?? at) !== undefined && actor.id !== SERVER_USER.id) {
    throw new Refusal('forbidden', 'You can post only in your own name');
  }
  return {
    author: acceptRemark("An author's name", author ?? actor.name),
    at: new Date(at ?? Date.now()),
    text: acceptText(core, 'A post', text),
  };
}
