import { Lane } from '@partyline/bus';
import { rooms } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import {
  type Api,
  asServerIn,
  byName,
  findUser,
  listOf,
  mapPage,
  noContent,
  pageQuery,
  reasonQuery,
} from './common.ts';

const tags = ['rooms'];
const affiliation = z
  .enum(['owner', 'admin', 'member', 'none', 'outcast'])
  .describe('An outcast is banned from the room');
const occupant = z.object({
  name: z.string(),
  nick: z.string(),
  protocol: z.string(),
  role: z.enum(['moderator', 'participant', 'visitor']),
  affiliation,
});
const affiliated = z.object({ name: z.string(), affiliation, reason: z.string().nullable() });

export type OccupantView = z.infer<typeof occupant>;
export type AffiliatedView = z.infer<typeof affiliated>;

const byRoomAndUser = byName.extend({ user: z.string() });

export function occupantRoutes(api: Api, { bus }: Runtime): void {
  const lane = new Lane(bus, rooms.commands);

  api.route({
    method: 'GET',
    url: '/rooms/:name/occupants',
    schema: {
      tags,
      operationId: 'rooms.occupants',
      summary: 'List who is in a room',
      params: byName,
      querystring: pageQuery,
      response: { 200: listOf(occupant) },
    },
    async handler({ params, query }) {
      const { roomId } = await asServerIn(bus, params.name);
      return mapPage(await bus.request(rooms.occupants, { roomId, ...query }), ({ user, ...rest }) => ({
        name: user.name,
        ...rest,
      }));
    },
  });

  api.route({
    method: 'DELETE',
    url: '/rooms/:name/occupants/:user',
    schema: {
      tags,
      operationId: 'rooms.kick',
      summary: 'Put someone out of a room',
      params: byRoomAndUser,
      querystring: reasonQuery,
      response: { 204: noContent },
    },
    async handler({ params, query }, reply) {
      const inRoom = await asServerIn(bus, params.name);
      await lane.send('setRole', { ...inRoom, ...query, userId: (await findUser(bus, params.user)).id, role: 'none' });
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'GET',
    url: '/rooms/:name/affiliations',
    schema: {
      tags,
      operationId: 'rooms.affiliations',
      summary: "List a room's owners, admins, members or outcasts",
      params: byName,
      querystring: pageQuery.extend({ affiliation: affiliation.exclude(['none']) }),
      response: { 200: listOf(affiliated) },
    },
    async handler({ params, query }) {
      const page = await bus.request(rooms.affiliations, { ...(await asServerIn(bus, params.name)), ...query });
      return mapPage(page, ({ user, ...rest }) => ({ name: user.name, ...rest }));
    },
  });

  api.route({
    method: 'PUT',
    url: '/rooms/:name/affiliations/:user',
    schema: {
      tags,
      operationId: 'rooms.affiliate',
      summary: 'Give someone a standing in a room, or take it away with `none`',
      params: byRoomAndUser,
      body: z.strictObject({ affiliation, reason: z.string().optional() }),
      response: { 204: noContent },
    },
    async handler({ params, body }, reply) {
      const inRoom = await asServerIn(bus, params.name);
      await lane.send('setAffiliation', { ...inRoom, ...body, user: await findUser(bus, params.user) });
      return reply.code(204).send();
    },
  });
}
