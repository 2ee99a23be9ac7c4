import { randomUUID } from 'node:crypto';
import { board, SERVER_USER } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byId, listOf, mapPage, noContent, pageQuery, time, withIsoTime } from './common.ts';

const tags = ['news'];
const actor = SERVER_USER;

const post = z.object({ id: z.string(), author: z.string(), text: z.string(), at: time });

export type PostView = z.infer<typeof post>;

export function boardRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/board',
    schema: {
      tags,
      operationId: 'board.list',
      summary: 'Read the message board, newest first',
      querystring: pageQuery,
      response: { 200: listOf(post) },
    },
    handler: async ({ query }) => mapPage(await bus.request(board.list, { ...query, actor }), withIsoTime),
  });

  api.route({
    method: 'POST',
    url: '/board',
    schema: {
      tags,
      operationId: 'board.post',
      summary: 'Post on the message board',
      body: z.strictObject({ text: z.string() }),
      response: { 201: post },
    },
    handler: async ({ body }, reply) =>
      reply.code(201).send(withIsoTime(await bus.request(board.post, { ...body, actor, id: randomUUID() }))),
  });

  api.route({
    method: 'DELETE',
    url: '/board/:id',
    schema: {
      tags,
      operationId: 'board.delete',
      summary: 'Delete a post',
      params: byId,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      await bus.request(board.remove, { ...params, actor });
      return reply.code(204).send();
    },
  });
}
