import { randomUUID } from 'node:crypto';
import { type Ban, bans } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byId, isoTime, listOf, mapPage, noContent, pageQuery, time } from './common.ts';

const tags = ['bans'];
const ban = z.object({
  id: z.string(),
  name: z.string().nullable(),
  address: z.string().nullable(),
  reason: z.string().nullable(),
  until: time.nullable(),
  createdAt: time,
});

export type BanView = z.infer<typeof ban>;

function view({ until, createdAt, ...rest }: Ban): BanView {
  return { ...rest, until: until === null ? null : isoTime(until), createdAt: isoTime(createdAt) };
}

export function banRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'POST',
    url: '/bans',
    schema: {
      tags,
      operationId: 'bans.add',
      summary: 'Ban a name, an address or a CIDR range, and end its sessions',
      body: z.strictObject({
        name: z.string().optional(),
        address: z.string().optional(),
        reason: z.string().optional(),
        until: z.iso.datetime({ offset: true }).optional(),
      }),
      response: { 201: ban },
    },
    async handler({ body: { until, ...rest } }, reply) {
      const added = await bus.request(bans.add, {
        ...rest,
        id: randomUUID(),
        until: until ? Date.parse(until) : undefined,
      });
      return reply.code(201).send(view(added));
    },
  });

  api.route({
    method: 'GET',
    url: '/bans',
    schema: {
      tags,
      operationId: 'bans.list',
      summary: 'List the bans in force',
      querystring: pageQuery,
      response: { 200: listOf(ban) },
    },
    handler: async ({ query }) => mapPage(await bus.request(bans.list, query), view),
  });

  api.route({
    method: 'DELETE',
    url: '/bans/:id',
    schema: { tags, operationId: 'bans.lift', summary: 'Lift a ban', params: byId, response: { 204: noContent } },
    async handler({ params }, reply) {
      await bus.request(bans.remove, params);
      return reply.code(204).send();
    },
  });
}
