import { randomBytes, randomUUID } from 'node:crypto';
import { nameKey, Refusal, type Token, tokens } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { digestOf, ROOT_TOKEN, TOKEN_PREFIX } from '../access.ts';
import { type Api, byId, isoTime, listOf, mapPage, noContent, pageQuery, time } from './common.ts';

const tags = ['tokens'];
const token = z.object({ id: z.string(), name: z.string(), readOnly: z.boolean(), createdAt: time });

const current = token.omit({ createdAt: true });

export type TokenView = z.infer<typeof token>;
export type BearerView = z.infer<typeof current>;

const view = (found: Token): TokenView => ({ ...found, createdAt: isoTime(found.createdAt) });

export function tokenRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'POST',
    url: '/tokens',
    schema: {
      tags,
      operationId: 'tokens.create',
      summary: 'Make a token. Its secret is shown this once',
      body: z.strictObject({
        name: z.string().describe('Stands for it in the audit log'),
        readOnly: z.boolean().default(false),
      }),
      response: { 201: token.extend({ secret: z.string() }) },
    },
    async handler({ body }, reply) {
      if (nameKey(body.name) === ROOT_TOKEN) throw new Refusal('conflict', `The name ${ROOT_TOKEN} is reserved`);
      const secret = TOKEN_PREFIX + randomBytes(32).toString('base64url');
      const made = await bus.request(tokens.create, { ...body, id: randomUUID(), digest: digestOf(secret) });
      return reply.code(201).send({ ...view(made), secret });
    },
  });

  api.route({
    method: 'GET',
    url: '/tokens',
    schema: {
      tags,
      operationId: 'tokens.list',
      summary: 'List tokens by name',
      querystring: pageQuery,
      response: { 200: listOf(token) },
    },
    handler: async ({ query }) => mapPage(await bus.request(tokens.list, query), view),
  });

  api.route({
    method: 'GET',
    url: '/tokens/current',
    schema: {
      tags,
      operationId: 'tokens.current',
      summary: 'Read the token that was sent',
      response: { 200: current },
    },
    handler: ({ bearer }) => current.parse(bearer),
  });

  api.route({
    method: 'DELETE',
    url: '/tokens/:id',
    schema: {
      tags,
      operationId: 'tokens.revoke',
      summary: 'Revoke a token and end its streams',
      params: byId,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      await bus.request(tokens.revoke, params);
      return reply.code(204).send();
    },
  });
}
