import { randomUUID } from 'node:crypto';
import { type NewsPath, news, SERVER_USER } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, listOf, mapPage, noContent, pageQuery, time, withIsoTime } from './common.ts';

const tags = ['news'];
const actor = SERVER_USER;

const path = z.string().describe('Names with / between them. Write a / inside a name as //');
const number = z.coerce
  .number()
  .int()
  .min(1)
  .max(2 ** 31 - 1);
const kind = z.enum(['bundle', 'category']);
const group = z.object({ name: z.string(), kind, count: z.number().describe('Of groups or articles in it') });
const headline = z.object({
  number: z.number(),
  parent: z.number().nullable(),
  title: z.string(),
  author: z.string(),
  at: time,
});

export type GroupView = z.infer<typeof group>;
export type HeadlineView = z.infer<typeof headline>;

const parseNewsPath = (text: string): NewsPath =>
  (text.match(/([^/]|\/\/)+/g) ?? []).map((name) => name.replaceAll('//', '/'));
export function newsRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/news/groups',
    schema: {
      tags,
      operationId: 'news.list',
      summary: 'List the bundles and categories in a bundle, or at the top',
      querystring: pageQuery.extend({ path: path.default('') }),
      response: { 200: listOf(group) },
    },
    handler: ({ query }) => bus.request(news.groups, { ...query, actor, path: parseNewsPath(query.path) }),
  });

  api.route({
    method: 'POST',
    url: '/news/groups',
    schema: {
      tags,
      operationId: 'news.create',
      summary: 'Make a category, which holds articles, or a bundle, which holds groups',
      body: z.strictObject({ path, kind: kind.default('category') }),
      response: { 201: group },
    },
    handler: async ({ body }, reply) =>
      reply
        .code(201)
        .send(
          await bus.request(news.createGroup, { ...body, actor, id: randomUUID(), path: parseNewsPath(body.path) }),
        ),
  });

  api.route({
    method: 'DELETE',
    url: '/news/groups',
    schema: {
      tags,
      operationId: 'news.delete',
      summary: 'Delete a bundle or a category, with all in it',
      querystring: z.object({ path }),
      response: { 204: noContent },
    },
    async handler({ query }, reply) {
      const { id } = await bus.request(news.group, { actor, path: parseNewsPath(query.path) });
      await bus.request(news.removeGroup, { actor, id });
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'GET',
    url: '/news/articles',
    schema: {
      tags,
      operationId: 'articles.list',
      summary: "List a category's articles, newest first",
      querystring: pageQuery.extend({ path }),
      response: { 200: listOf(headline) },
    },
    handler: async ({ query }) =>
      mapPage(await bus.request(news.headlines, { ...query, actor, path: parseNewsPath(query.path) }), withIsoTime),
  });

  api.route({
    method: 'POST',
    url: '/news/articles',
    schema: {
      tags,
      operationId: 'articles.post',
      summary: 'Post an article, or a reply to one',
      body: z.strictObject({ path, title: z.string(), text: z.string(), parent: number.optional() }),
      response: { 201: headline },
    },
    handler: async ({ body }, reply) =>
      reply
        .code(201)
        .send(
          withIsoTime(
            await bus.request(news.post, { ...body, actor, id: randomUUID(), path: parseNewsPath(body.path) }),
          ),
        ),
  });

  api.route({
    method: 'GET',
    url: '/news/articles/:number',
    schema: {
      tags,
      operationId: 'articles.get',
      summary: 'Read an article',
      params: z.object({ number }),
      querystring: z.object({ path }),
      response: { 200: headline.extend({ text: z.string() }) },
    },
    handler: async ({ params, query }) =>
      withIsoTime(await bus.request(news.article, { ...params, actor, path: parseNewsPath(query.path) })),
  });

  api.route({
    method: 'DELETE',
    url: '/news/articles/:number',
    schema: {
      tags,
      operationId: 'articles.delete',
      summary: 'Delete an article',
      params: z.object({ number }),
      querystring: z.object({ path, withReplies: z.stringbool().default(false) }),
      response: { 204: noContent },
    },
    async handler({ params, query }, reply) {
      await bus.request(news.removeArticle, { ...params, ...query, actor, path: parseNewsPath(query.path) });
      return reply.code(204).send();
    },
  });
}
