import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { inbox, presence, rooms, SERVER_USER } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, asServerIn, byName, findUser, isoTime, listOf, noContent, pageQuery, time } from './common.ts';

const tags = ['messages'];
const messageId = z.string().describe('The `messageId` of its lines in the log');
const message = z.object({ seq: z.number(), from: z.string(), text: z.string(), at: time, id: messageId });

export type MessageView = z.infer<typeof message>;

const posted = z.object({ id: messageId });
const seqCursor = z.string().regex(/^\d{1,15}$/, 'is not a cursor of this list');
const text = z.string().min(1);

export function messageRoutes(api: Api, { bus }: Runtime): void {
  const roomLane = new Lane(bus, rooms.commands);
  const inboxLane = new Lane(bus, inbox.commands);

  api.route({
    method: 'GET',
    url: '/rooms/:name/messages',
    schema: {
      tags,
      operationId: 'rooms.history',
      summary: "Read a room's history, oldest first",
      params: byName,
      querystring: pageQuery.extend({
        cursor: seqCursor.optional(),
        order: z.enum(['oldest', 'newest']).default('oldest').describe('Which come first'),
      }),
      response: { 200: listOf(message) },
    },
    async handler({ params, query: { cursor, limit, order } }) {
      const newest = order === 'newest';
      const from = cursor === undefined ? {} : { [newest ? 'before' : 'after']: Number(cursor) };
      const { entries, more } = await bus.request(rooms.history, {
        ...(await asServerIn(bus, params.name)),
        ...from,
        newest,
        limit,
      });
      if (newest) entries.reverse();
      return {
        items: entries.map(({ seq, from, text, at, id }) => ({ seq, from: from.name, text, at: isoTime(at), id })),
        next: more ? String(entries.at(-1)?.seq) : null,
      };
    },
  });

  api.route({
    method: 'POST',
    url: '/rooms/:name/messages',
    schema: {
      tags,
      operationId: 'rooms.post',
      summary: 'Say something in a room, as the server',
      params: byName,
      body: z.strictObject({ text }),
      response: { 201: posted },
    },
    async handler({ params, body }, reply) {
      const { roomId } = await asServerIn(bus, params.name);
      const id = randomUUID();
      await roomLane.send('say', { roomId, sessionId: null, message: { id, from: SERVER_USER, text: body.text } });
      return reply.code(201).send({ id });
    },
  });

  api.route({
    method: 'POST',
    url: '/messages',
    schema: {
      tags,
      operationId: 'messages.send',
      summary: 'Send a direct message, as the server. It waits for an account that is offline',
      body: z.strictObject({ to: z.string(), text }),
      response: { 201: posted },
    },
    async handler({ body }, reply) {
      const to = { id: (await findUser(bus, body.to)).id };
      const id = randomUUID();
      await inboxLane.send('send', { to, sessionId: null, message: { id, from: SERVER_USER, text: body.text } });
      return reply.code(201).send({ id });
    },
  });

  api.route({
    method: 'POST',
    url: '/broadcasts',
    schema: {
      tags,
      operationId: 'messages.broadcast',
      summary: 'Show a notice to everyone who is signed in. It is not stored',
      body: z.strictObject({ text: text.max(4096) }),
      response: { 204: noContent },
    },
    async handler({ body }, reply) {
      bus.publish(presence.notices, { text: body.text.replace(/\r\n?/g, '\n').toWellFormed() });
      await bus.flush();
      return reply.code(204).send();
    },
  });
}
