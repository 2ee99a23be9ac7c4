// Routes for the directory of servers, including the operations of Hotline's Global Server.

import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { directory, type ServerAccount, servers } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byName, isoTime, listOf, mapPage, noContent, pageQuery, time } from './common.ts';

const tags = ['servers'];
const network = z
  .string()
  .regex(/^[a-z0-9-]{1,32}$/)
  .describe('The protocol in whose directory it is listed');

const details = z.strictObject({
  name: z.string(),
  alias: z.string().describe('Listed in place of the name'),
  description: z.string(),
  classification: z.string(),
  icon: z.base64().max(64 * 1024),
  publicKey: z.string(),
  network,
  address: z.string().refine(isIP, 'must be an IP address'),
  port: z.int().min(1).max(65_535),
  userCount: z.int().min(0).max(65_535),
  searchable: z.boolean(),
  allowRating: z.boolean(),
  active: z.boolean().describe('False during a long absence'),
  online: z.boolean().describe('True lists it for 15 minutes'),
});
const change = details.extend({ password: z.string() }).partial();
const server = z.object({
  id: z.string(),
  ...details.shape,
  address: z.string().nullable(),
  originalAddress: z.string().nullable(),
  port: z.number().nullable(),
  rating: z.number().nullable().describe('The mean, from 1 to 5'),
  ratings: z.number(),
  createdAt: time,
  accessedAt: time,
});
const listing = z.object({
  network: z.string(),
  name: z.string(),
  description: z.string(),
  address: z.string().describe('Empty for this server'),
  port: z.number(),
  userCount: z.number(),
  expiresAt: time,
});

export type ServerAccountView = z.infer<typeof server>;
export type ListingView = z.infer<typeof listing>;

function view(found: ServerAccount): ServerAccountView {
  return { ...found, createdAt: isoTime(found.createdAt), accessedAt: isoTime(found.accessedAt) };
}

export function serverRoutes(api: Api, { bus }: Runtime): void {
  const find = ({ name }: { name: string }): Promise<ServerAccount> => bus.request(servers.get, { server: name });

  api.route({
    method: 'GET',
    url: '/listings',
    schema: {
      tags,
      operationId: 'listings.list',
      summary: 'List the servers that a tracker shows now, with or without an account',
      querystring: pageQuery.extend({ network: network.default('hotline') }),
      response: { 200: listOf(listing) },
    },
    handler: async ({ query }) =>
      mapPage(await bus.request(directory.list, query), (item) => ({ ...item, expiresAt: isoTime(item.expiresAt) })),
  });

  api.route({
    method: 'GET',
    url: '/servers',
    schema: {
      tags,
      operationId: 'servers.list',
      summary: 'Search the servers that have an account',
      querystring: pageQuery.extend({
        text: z.string().optional().describe('Part of the name, alias or description'),
        classification: z.string().optional(),
        all: z.stringbool().optional().describe('Also those that are not searchable'),
      }),
      response: { 200: listOf(server) },
    },
    handler: async ({ query }) => mapPage(await bus.request(servers.search, query), view),
  });

  api.route({
    method: 'POST',
    url: '/servers',
    schema: {
      tags,
      operationId: 'servers.create',
      summary: 'Give a server an account',
      body: change.required({ name: true, password: true }),
      response: { 201: server },
    },
    handler: async ({ body }, reply) =>
      reply.code(201).send(view(await bus.request(servers.create, { ...body, id: randomUUID() }))),
  });

  api.route({
    method: 'GET',
    url: '/servers/:name',
    schema: {
      tags,
      operationId: 'servers.get',
      summary: "Read a server's details, by name or id",
      params: byName,
      response: { 200: server },
    },
    handler: async ({ params }) => view(await find(params)),
  });

  api.route({
    method: 'PATCH',
    url: '/servers/:name',
    schema: {
      tags,
      operationId: 'servers.update',
      summary: "Change a server's details",
      params: byName,
      body: change,
      response: { 200: server },
    },
    handler: async ({ params, body }) =>
      view(await bus.request(servers.update, { ...body, id: (await find(params)).id })),
  });

  api.route({
    method: 'DELETE',
    url: '/servers/:name',
    schema: {
      tags,
      operationId: 'servers.delete',
      summary: "Delete a server's account",
      params: byName,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      await bus.request(servers.remove, { id: (await find(params)).id });
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'POST',
    url: '/servers/:name/logins',
    schema: {
      tags,
      operationId: 'servers.login',
      summary: "Check a server's password",
      params: byName,
      body: z.strictObject({ password: z.string() }),
      response: { 200: server },
    },
    handler: async ({ params, body }) => view(await bus.request(servers.logIn, { ...params, ...body })),
  });

  api.route({
    method: 'POST',
    url: '/servers/:name/ratings',
    schema: {
      tags,
      operationId: 'servers.rate',
      summary: "Rate a server, in place of the same rater's earlier rating",
      params: byName,
      body: z.strictObject({ rating: z.int().min(1).max(5), rater: z.string().max(255).default('server') }),
      response: { 200: server },
    },
    handler: async ({ params, body }) =>
      view(await bus.request(servers.rate, { ...body, id: (await find(params)).id })),
  });
}
