// Threaded news. Articles are in categories, and categories are in bundles. The model calls both kinds a group.

import { randomUUID } from 'node:crypto';
import { oneLine, sized8, u8, u16, u32 } from '@partyline/edge-kit';
import { type Headline, type NewsGroup, type NewsGroupKind, type NewsPath, news, type User } from '@partyline/model';
import type { Client, Handler } from '../client.ts';
import { bytesIn, integerIn, type Transaction } from '../codec/framing.ts';
import { type Codec, type Fields, MAX_LIST_FIELDS } from '../codec/index.ts';
import { encodeDate, MAX_U16 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';

const PLAIN_TEXT = 'text/plain';
const GROUP_TYPES: Record<NewsGroupKind, number> = { bundle: 2, category: 3 };
const LIST_HEADER_BYTES = 10;

/** A request, with its sender and the path of the news group that it is about. */
interface NewsRequest {
  client: Client;
  request: Transaction;
  target: { actor: User; path: NewsPath };
}

function encodeGroup(codec: Codec, { id, name, kind, count, posted }: NewsGroup): Buffer {
  // The two counters tell a client whether articles have come or gone since it last looked.
  const identity =
    kind === 'category' ? [Buffer.from(id.replaceAll('-', ''), 'hex'), u32(posted), u32(posted - count)] : [];
  return Buffer.concat([
    u16(GROUP_TYPES[kind]),
    u16(Math.min(count, MAX_U16)),
    ...identity,
    sized8(codec.newsNames.encode(name)),
  ]);
}

function encodeHeadline(codec: Codec, { number, parent, title, author, at, size }: Headline): Buffer {
  return Buffer.concat([
    ...[u32(number), encodeDate(at), u32(parent ?? 0), u32(0), u16(1)],
    ...[oneLine(title), codec.spell(author), PLAIN_TEXT].map((text) => sized8(codec.fit(text, 255))),
    u16(Math.min(size, MAX_U16)),
  ]);
}

async function listGroups({ client: { hotline }, target }: NewsRequest): Promise<Fields> {
  const fields: Fields = [];
  for await (const groups of hotline.edge.bus.pages(news.groups, target)) {
    for (const group of groups) fields.push([Field.newsGroup, encodeGroup(hotline.codec, group)]);
    if (fields.length >= MAX_LIST_FIELDS) break;
  }
  return fields;
}

/** Returns as many of the newest headlines as one field holds, oldest first. */
async function newestHeadlines({ client: { hotline }, target }: NewsRequest): Promise<Headline[]> {
  const shown: Headline[] = [];
  let bytesLeft = MAX_U16 - LIST_HEADER_BYTES;
  for await (const headlines of hotline.edge.bus.pages(news.headlines, target)) {
    for (const headline of headlines) {
      bytesLeft -= encodeHeadline(hotline.codec, headline).length;
      if (bytesLeft < 0) return shown.reverse();
      shown.push(headline);
    }
  }
  return shown.reverse();
}

async function listArticles(context: NewsRequest): Promise<Fields> {
  const headlines = await newestHeadlines(context);
  const oldest = headlines[0]?.number ?? 0;
  const entries = headlines.map((headline) =>
    encodeHeadline(
      context.client.hotline.codec,
      (headline.parent ?? 0) < oldest ? { ...headline, parent: null } : headline,
    ),
  );
  return [[Field.articleList, Buffer.concat([u32(0), u32(entries.length), u8(0), u8(0), ...entries])]];
}

const numberIn = (request: Transaction): number => integerIn(request, Field.articleId) ?? 0;

async function readArticle({ client: { hotline }, request, target }: NewsRequest): Promise<Fields> {
  const { edge, codec } = hotline;
  const article = await edge.bus.request(news.article, { ...target, number: numberIn(request) });
  return [
    [Field.articleTitle, oneLine(article.title)],
    [Field.articleAuthor, codec.spell(article.author)],
    [Field.articleDate, encodeDate(article.at)],
    [Field.previousArticle, u32(article.previous ?? 0)],
    [Field.nextArticle, u32(article.next ?? 0)],
    [Field.parentArticle, u32(article.parent ?? 0)],
    [Field.firstReply, u32(article.firstReply ?? 0)],
    [Field.articleFlavor, PLAIN_TEXT],
    [Field.articleText, codec.fit(article.text, MAX_U16)],
  ];
}

async function postArticle({ client, request, target }: NewsRequest): Promise<undefined> {
  const { edge, codec } = client.hotline;
  const [title = '', text = ''] = [Field.articleTitle, Field.articleText].map((field) => codec.textIn(request, field));
  await edge.bus.request(news.post, {
    ...target,
    address: client.connection.address,
    id: randomUUID(),
    title,
    text,
    parent: numberIn(request) || undefined,
  });
}

async function deleteArticle({ client: { hotline }, request, target }: NewsRequest): Promise<undefined> {
  const withReplies = Boolean(integerIn(request, Field.withReplies));
  await hotline.edge.bus.request(news.removeArticle, { ...target, number: numberIn(request), withReplies });
}

async function createGroup(
  { client: { hotline }, request, target }: NewsRequest,
  kind: NewsGroupKind,
): Promise<undefined> {
  const name = hotline.codec.textIn(request, kind === 'bundle' ? Field.fileName : Field.categoryName) ?? '';
  await hotline.edge.bus.request(news.createGroup, { ...target, id: randomUUID(), path: [...target.path, name], kind });
}

async function deleteGroup({ client: { hotline }, target }: NewsRequest): Promise<undefined> {
  const { id } = await hotline.edge.bus.request(news.group, target);
  await hotline.edge.bus.request(news.removeGroup, { actor: target.actor, id });
}

function row(type: number, answer: (context: NewsRequest) => Promise<Fields | undefined>): Handler {
  return {
    type,
    stage: 'inLobby',
    async handle(client, request, { lobby }) {
      const { edge, codec } = client.hotline;
      const actor = lobby.session.user;
      const children = (path: NewsPath): AsyncIterable<NewsGroup[]> => edge.bus.pages(news.groups, { actor, path });
      const path = await codec.newsNames.resolve(children, bytesIn(request, Field.newsPath));
      client.reply(request, await answer({ client, request, target: { actor, path } }));
    },
  };
}

export const newsHandlers: Handler[] = [
  row(Type.listNewsGroups, listGroups),
  row(Type.listArticles, listArticles),
  row(Type.getArticle, readArticle),
  row(Type.postArticle, postArticle),
  row(Type.deleteArticle, deleteArticle),
  row(Type.newBundle, (context) => createGroup(context, 'bundle')),
  row(Type.newCategory, (context) => createGroup(context, 'category')),
  row(Type.deleteNewsGroup, deleteGroup),
];
