import { presence, Refusal, type SessionInfo } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byId, isoTime, listOf, mapPage, noContent, pageQuery, protocolName, time } from './common.ts';

const tags = ['sessions'];
export const session = z.object({
  id: z.string(),
  name: z.string(),
  role: z.enum(['guest', 'member', 'operator']),
  protocol: z.string(),
  address: z.string(),
  availability: z.enum(['online', 'away', 'busy']).nullable().describe('Null while it does not show as online'),
  openedAt: time,
});

export type SessionView = z.infer<typeof session>;

export function sessionView({ id, user, protocol, address, status, openedAt }: SessionInfo): SessionView {
  return {
    id,
    name: user.name,
    role: user.role,
    protocol,
    address,
    availability: status?.availability ?? null,
    openedAt: isoTime(openedAt),
  };
}

export function sessionRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/sessions',
    schema: {
      tags,
      operationId: 'sessions.list',
      summary: 'List who is signed in',
      querystring: pageQuery.extend({ protocol: protocolName.optional() }),
      response: { 200: listOf(session) },
    },
    handler: async ({ query }) => mapPage(await bus.request(presence.list, { ...query, mainOnly: true }), sessionView),
  });

  api.route({
    method: 'DELETE',
    url: '/sessions/:id',
    schema: {
      tags,
      operationId: 'sessions.disconnect',
      summary: 'Disconnect a session',
      params: byId,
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
