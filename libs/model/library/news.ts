// The news service: a flat message board, threaded news, and the agreement and banner that users see on signing in.

import { operation, type Page, type PageRequest, removal, topic } from '../contract.ts';
import type { User, Written } from '../people/users.ts';

export interface BoardPost {
  id: string;
  author: string;
  text: string;
  at: number;
}

/** The names of the groups along a path, from the top down. Letter case does not matter. */
export type NewsPath = string[];

/** A bundle holds groups, and a category holds articles. */
export type NewsGroupKind = 'bundle' | 'category';

export interface NewsGroup {
  id: string;
  name: string;
  kind: NewsGroupKind;
  /** How many groups or articles the group holds. */
  count: number;
  /** How many articles have ever been posted in the group. */
  posted: number;
}

export interface Headline {
  /** Articles are numbered from 1 in each category, and a number is never used again. */
  number: number;
  /** The number of the article that this one answers. */
  parent: number | null;
  title: string;
  author: string;
  at: number;
  /** The size of the text, in bytes. */
  size: number;
}

export interface Article extends Headline {
  text: string;
  previous: number | null;
  next: number | null;
  firstReply: number | null;
}

export interface Writing extends Written {
  /** The caller makes the id, so that a repeated request is stored once. */
  id: string;
  text: string;
  /** Imports give `author` and `at`. Only the server may write in another's name, or at another time. */
  author?: string;
  at?: number;
}

export type BannerFormat = 'jpeg' | 'gif' | 'bmp' | 'pict';
export const MAX_BANNER_BYTES = 512 * 1024;

/** A banner is a picture in base64, or a URL from which a client can fetch one. */
export type Banner = { format: BannerFormat; image: string } | { url: string };

export interface Welcome {
  agreement: string | null;
  banner: { format: BannerFormat; size: number } | { url: string } | null;
}

type By<Request> = Request & { actor: User };

export const board = {
  /** Returns the posts, newest first. */
  list: operation<By<PageRequest>, Page<BoardPost>>('board.list'),
  post: operation<By<Writing>, BoardPost>('board.post'),
  remove: removal<By<{ id: string }>>('board.remove'),
  posted: topic<BoardPost>('board.posted'),
};

export const news = {
  groups: operation<By<PageRequest & { path: NewsPath }>, Page<NewsGroup>>('news.groups'),
  group: operation<By<{ path: NewsPath }>, NewsGroup>('news.group'),
  createGroup: operation<By<{ id: string; path: NewsPath; kind: NewsGroupKind }>, NewsGroup>('news.create-group'),
  /** Removes a group with all that it holds. */
  removeGroup: operation<By<{ id: string }>, void>('news.remove-group'),

  /** Returns the headlines of a category's articles, newest first. */
  headlines: operation<By<PageRequest & { path: NewsPath }>, Page<Headline>>('news.headlines'),
  article: operation<By<{ path: NewsPath; number: number }>, Article>('news.article'),
  post: operation<By<Writing & { path: NewsPath; title: string; parent?: number }>, Headline>('news.post'),
  /** Removes an article. Without `withReplies`, its replies stay and become replies to its parent. */
  removeArticle: removal<By<{ path: NewsPath; number: number; withReplies: boolean }>>('news.remove-article'),
};

export const welcome = {
  get: operation<null, Welcome>('welcome.get'),
  bannerImage: operation<null, string | null>('welcome.banner-image'),
  /** Sets the agreement, the banner or both. Null removes one, and one that is left out stays as it is. */
  set: operation<{ agreement?: string | null; banner?: Banner | null }, Welcome>('welcome.set'),
  bannerChanged: topic<Welcome['banner']>('welcome.banner-changed'),
};

/** Returns the format of a picture, or undefined if a banner cannot have that format. */
export function bannerFormatOf(image: Buffer): BannerFormat | undefined {
  const has = (hex: string, at = 0): boolean => image.toString('hex', at, at + hex.length / 2) === hex;
  if (has('ffd8ff')) return 'jpeg';
  if (has('47494638')) return 'gif';
  if (has('424d')) return 'bmp';
  return has('001102ff', 522) ? 'pict' : undefined;
}
