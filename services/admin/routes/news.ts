import { randomUUID } from 'node:crypto';
import {
  type Banner,
  bannerFormatOf,
  board,
  MAX_BANNER_BYTES,
  type NewsPath,
  news,
  Refusal,
  SERVER_USER,
  welcome,
} from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, isoTime, listOf, mapPage, noContent, pageQuery, time } from './shapes.ts';

const tags = ['news'];
const actor = SERVER_USER;

const path = z.string().describe('Names with / between them. Write a / inside a name as //');
const number = z.coerce
  .number()
  .int()
  .min(1)
  .max(2 ** 31 - 1);
const post = z.object({ id: z.string(), author: z.string(), text: z.string(), at: time });
const kind = z.enum(['bundle', 'category']);
const group = z.object({ name: z.string(), kind, count: z.number().describe('Of groups or articles in it') });
const headline = z.object({
  number: z.number(),
  parent: z.number().nullable(),
  title: z.string(),
  author: z.string(),
  at: time,
});
const door = z.object({
  agreement: z.string().nullable(),
  banner: z.union([z.object({ format: z.string(), size: z.number() }), z.object({ url: z.string() })]).nullable(),
});

const namesIn = (text: string): NewsPath =>
  (text.match(/([^/]|\/\/)+/g) ?? []).map((name) => name.replaceAll('//', '/'));
const dated = <Item extends { at: number }>(item: Item): Omit<Item, 'at'> & { at: string } => ({
  ...item,
  at: isoTime(item.at),
});

export function boardRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/board',
    schema: {
      operationId: 'board.list',
      tags,
      summary: 'Read the message board, newest first',
      querystring: pageQuery,
      response: { 200: listOf(post) },
    },
    handler: async ({ query }) => mapPage(await bus.request(board.list, { ...query, actor }), dated),
  });

  api.route({
    method: 'POST',
    url: '/board',
    schema: {
      operationId: 'board.post',
      tags,
      summary: 'Post on the message board',
      body: z.strictObject({ text: z.string() }),
      response: { 201: post },
    },
    handler: async ({ body }, reply) =>
      reply.code(201).send(dated(await bus.request(board.post, { ...body, actor, id: randomUUID() }))),
  });

  api.route({
    method: 'DELETE',
    url: '/board/:id',
    schema: {
      operationId: 'board.delete',
      tags,
      summary: 'Delete a post',
      params: z.object({ id: z.string() }),
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      await bus.request(board.remove, { ...params, actor });
      return reply.code(204).send();
    },
  });
}

export function newsRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/news/groups',
    schema: {
      operationId: 'news.list',
      tags,
      summary: 'List the bundles and categories in a bundle, or at the top',
      querystring: pageQuery.extend({ path: path.default('') }),
      response: { 200: listOf(group) },
    },
    handler: ({ query }) => bus.request(news.groups, { ...query, actor, path: namesIn(query.path) }),
  });

  api.route({
    method: 'POST',
    url: '/news/groups',
    schema: {
      operationId: 'news.create',
      tags,
      summary: 'Make a category, which holds articles, or a bundle, which holds groups',
      body: z.strictObject({ path, kind: kind.default('category') }),
      response: { 201: group },
    },
    handler: async ({ body }, reply) =>
      reply
        .code(201)
        .send(await bus.request(news.createGroup, { ...body, actor, id: randomUUID(), path: namesIn(body.path) })),
  });

  api.route({
    method: 'DELETE',
    url: '/news/groups',
    schema: {
      operationId: 'news.delete',
      tags,
      summary: 'Delete a bundle or a category, with all in it',
      querystring: z.object({ path }),
      response: { 204: noContent },
    },
    async handler({ query }, reply) {
      const { id } = await bus.request(news.group, { actor, path: namesIn(query.path) });
      await bus.request(news.removeGroup, { actor, id });
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'GET',
    url: '/news/articles',
    schema: {
      operationId: 'articles.list',
      tags,
      summary: "List a category's articles, newest first",
      querystring: pageQuery.extend({ path }),
      response: { 200: listOf(headline) },
    },
    handler: async ({ query }) =>
      mapPage(await bus.request(news.headlines, { ...query, actor, path: namesIn(query.path) }), dated),
  });

  api.route({
    method: 'POST',
    url: '/news/articles',
    schema: {
      operationId: 'articles.post',
      tags,
      summary: 'Post an article, or a reply to one',
      body: z.strictObject({ path, title: z.string(), text: z.string(), parent: number.optional() }),
      response: { 201: headline },
    },
    handler: async ({ body }, reply) =>
      reply
        .code(201)
        .send(dated(await bus.request(news.post, { ...body, actor, id: randomUUID(), path: namesIn(body.path) }))),
  });

  api.route({
    method: 'GET',
    url: '/news/articles/:number',
    schema: {
      operationId: 'articles.get',
      tags,
      summary: 'Read an article',
      params: z.object({ number }),
      querystring: z.object({ path }),
      response: { 200: headline.extend({ text: z.string() }) },
    },
    handler: async ({ params, query }) =>
      dated(await bus.request(news.article, { ...params, actor, path: namesIn(query.path) })),
  });

  api.route({
    method: 'DELETE',
    url: '/news/articles/:number',
    schema: {
      operationId: 'articles.delete',
      tags,
      summary: 'Delete an article',
      params: z.object({ number }),
      querystring: z.object({ path, withReplies: z.stringbool().default(false) }),
      response: { 204: noContent },
    },
    async handler({ params, query }, reply) {
      await bus.request(news.removeArticle, { ...params, ...query, actor, path: namesIn(query.path) });
      return reply.code(204).send();
    },
  });
}

export function welcomeRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/welcome',
    schema: {
      operationId: 'welcome.get',
      tags,
      summary: 'Read the agreement and the kind of banner',
      response: { 200: door },
    },
    handler: () => bus.request(welcome.get, null),
  });

  api.route({
    method: 'PATCH',
    url: '/welcome',
    schema: {
      operationId: 'welcome.update',
      tags,
      summary: 'Set the agreement or the banner that Hotline clients show. An empty text removes one',
      body: z.strictObject({
        agreement: z.string().optional(),
        banner: z
          .string()
          .optional()
          .describe(`A web address, or a JPEG, GIF, BMP or PICT of up to ${MAX_BANNER_BYTES} bytes in base64`),
      }),
      response: { 200: door },
    },
    handler: ({ body: { agreement, banner } }) =>
      bus.request(welcome.set, { agreement, banner: banner === undefined ? undefined : bannerIn(banner) }),
  });
}

function bannerIn(text: string): Banner | null {
  if (text === '') return null;
  if (/^https?:\/\//.test(text)) return { url: text };
  const format = bannerFormatOf(Buffer.from(text, 'base64'));
  if (!format) throw new Refusal('invalid', 'A banner is a web address, or a JPEG, GIF, BMP or PICT in base64');
  return { format, image: text };
}
