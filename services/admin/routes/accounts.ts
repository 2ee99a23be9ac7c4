import { randomUUID } from 'node:crypto';
import { type Account, accounts } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byName, isoTime, listOf, mapPage, noContent, pageQuery, time } from './common.ts';

const tags = ['accounts'];
/**
 * These requests get a long timeout. Hashing a password is slow on purpose, and an early retry would only add to the
 * queue.
 */
const HASHING = { timeoutMs: 30_000 };
const role = z.enum(['member', 'operator']);
const account = z.object({ id: z.string(), name: z.string(), role, fullName: z.string(), createdAt: time });

export type AccountView = z.infer<typeof account>;

const view = (found: Account): AccountView => ({ ...found, createdAt: isoTime(found.createdAt) });

export function accountRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'POST',
    url: '/accounts',
    schema: {
      tags,
      operationId: 'accounts.create',
      summary: 'Create an account',
      body: z.strictObject({
        name: z.string(),
        password: z.string(),
        role: role.optional(),
        fullName: z.string().optional(),
      }),
      response: { 201: account },
    },
    handler: async ({ body }, reply) =>
      reply.code(201).send(view(await bus.request(accounts.create, { id: randomUUID(), ...body }, HASHING))),
  });

  api.route({
    method: 'GET',
    url: '/accounts',
    schema: {
      tags,
      operationId: 'accounts.list',
      summary: 'List accounts by name',
      querystring: pageQuery,
      response: { 200: listOf(account) },
    },
    handler: async ({ query }) => mapPage(await bus.request(accounts.list, query), view),
  });

  api.route({
    method: 'GET',
    url: '/accounts/:name',
    schema: {
      tags,
      operationId: 'accounts.get',
      summary: 'Read an account',
      params: byName,
      response: { 200: account },
    },
    handler: async ({ params }) => view(await bus.request(accounts.get, params)),
  });

  api.route({
    method: 'PATCH',
    url: '/accounts/:name',
    schema: {
      tags,
      operationId: 'accounts.update',
      summary: 'Change a password, a role or a full name',
      params: byName,
      body: z.strictObject({ password: z.string(), role, fullName: z.string() }).partial(),
      response: { 200: account },
    },
    async handler({ params, body }) {
      const { id } = await bus.request(accounts.get, params);
      return view(await bus.request(accounts.update, { id, ...body }, HASHING));
    },
  });

  api.route({
    method: 'DELETE',
    url: '/accounts/:name',
    schema: {
      tags,
      operationId: 'accounts.delete',
      summary: 'Remove an account and end its sessions',
      params: byName,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      const { id } = await bus.request(accounts.get, params);
      await bus.request(accounts.remove, { id });
      return reply.code(204).send();
    },
  });
}
