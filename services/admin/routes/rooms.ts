import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { type RoomSummary, rooms, SERVER_USER } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import {
  type Api,
  asServerIn,
  byName,
  findRoom,
  isoTime,
  listOf,
  mapPage,
  noContent,
  pageQuery,
  reasonQuery,
  time,
} from './common.ts';

const tags = ['rooms'];
const config = z.object({
  title: z.string(),
  description: z.string(),
  limit: z.number().int().min(1).nullable().describe('The most occupants'),
  membersOnly: z.boolean(),
  moderated: z.boolean().describe('Only members may speak'),
  hidden: z.boolean().describe('Left out of the room lists that clients get'),
  persistent: z.boolean().describe('Stays when its last occupant leaves'),
  anyoneSetsTopic: z.boolean(),
  anyoneInvites: z.boolean(),
});
const room = z.object({
  name: z.string(),
  occupants: z.number(),
  topic: z.string(),
  hasPassword: z.boolean(),
  createdAt: time,
  ...config.shape,
});

export type RoomView = z.infer<typeof room>;

const settings = z.strictObject({
  name: z.string(),
  topic: z.string().optional(),
  password: z.string().nullable().optional().describe('Null removes it'),
  ...config.partial().shape,
});

function view({ name, occupantCount, topic, hasPassword, createdAt, config }: RoomSummary): RoomView {
  return {
    name,
    occupants: occupantCount,
    topic: topic?.text ?? '',
    hasPassword,
    createdAt: isoTime(createdAt),
    ...config,
  };
}

export function roomRoutes(api: Api, { bus }: Runtime): void {
  const lane = new Lane(bus, rooms.commands);

  api.route({
    method: 'GET',
    url: '/rooms',
    schema: {
      tags,
      operationId: 'rooms.list',
      summary: 'List rooms by name, hidden ones too',
      querystring: pageQuery,
      response: { 200: listOf(room) },
    },
    handler: async ({ query }) => mapPage(await bus.request(rooms.list, { ...query, includeHidden: true }), view),
  });

  api.route({
    method: 'POST',
    url: '/rooms',
    schema: {
      tags,
      operationId: 'rooms.create',
      summary: 'Create a room, persistent unless told otherwise',
      body: settings,
      response: { 201: room },
    },
    async handler({ body: { name, topic, password, ...config } }, reply) {
      const inRoom = { roomId: randomUUID(), actor: SERVER_USER };
      await lane.send('create', { ...inRoom, name, password, config: { persistent: true, ...config } });
      if (topic) await lane.send('setTopic', { ...inRoom, text: topic });
      return reply.code(201).send(view(await findRoom(bus, name)));
    },
  });

  api.route({
    method: 'GET',
    url: '/rooms/:name',
    schema: { tags, operationId: 'rooms.get', summary: 'Read a room', params: byName, response: { 200: room } },
    handler: async ({ params }) => view(await findRoom(bus, params.name)),
  });

  api.route({
    method: 'PATCH',
    url: '/rooms/:name',
    schema: {
      tags,
      operationId: 'rooms.update',
      summary: "Change a room's name, topic, password or rules",
      params: byName,
      body: settings.partial(),
      response: { 200: room },
    },
    async handler({ params, body: { topic, ...changes } }) {
      const { name, password, ...config } = changes;
      const inRoom = await asServerIn(bus, params.name);
      if (Object.keys(changes).length > 0) await lane.send('configure', { ...inRoom, name, password, config });
      if (topic !== undefined) await lane.send('setTopic', { ...inRoom, text: topic });
      return view(await findRoom(bus, name ?? params.name));
    },
  });

  api.route({
    method: 'DELETE',
    url: '/rooms/:name',
    schema: {
      tags,
      operationId: 'rooms.delete',
      summary: 'Remove a room with its history',
      params: byName,
      querystring: reasonQuery,
      response: { 204: noContent },
    },
    async handler({ params, query }, reply) {
      await lane.send('destroy', { ...(await asServerIn(bus, params.name)), ...query });
      return reply.code(204).send();
    },
  });
}
