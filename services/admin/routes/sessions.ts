import { presence, Refusal, type SessionInfo } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, isoTime, listOf, mapPage, noContent, pageQuery, time } from './shapes.ts';

const tags = ['sessions'];
const session = z.object({
  id: z.string(),
  name: z.string(),
  role: z.enum(['guest', 'member', 'operator']),
  protocol: z.string(),
  address: z.string(),
  openedAt: time,
});

function view({ id, user, protocol, address, openedAt }: SessionInfo): z.infer<typeof session> {
  return { id, name: user.name, role: user.role, protocol, address, openedAt: isoTime(openedAt) };
}

export function sessionRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/sessions',
    schema: {
      tags,
      summary: 'List who is signed in',
      querystring: pageQuery.extend({ protocol: z.string().regex(/^\w+$/).optional() }),
      response: { 200: listOf(session) },
    },
    handler: async ({ query }) => mapPage(await bus.request(presence.list, query), view),
  });

  api.route({
    method: 'DELETE',
    url: '/sessions/:id',
    schema: {
      tags,
      summary: 'Disconnect a session',
      params: z.object({ id: z.string() }),
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      const reason = new Refusal('disconnected', 'An operator has disconnected you');
      const { count } = await bus.request(presence.disconnect, { filter: { sessionId: params.id }, reason });
      if (count === 0) throw new Refusal('not-found', 'There is no such session');
      return reply.code(204).send();
    },
  });
}
