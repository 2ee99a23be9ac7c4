import { Refusal, rooms, SERVER_USER } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byName, isoTime, listOf, pageQuery, time } from './shapes.ts';

const tags = ['rooms'];
const message = z.object({ seq: z.number(), from: z.string(), text: z.string(), at: time });
const seqCursor = z.string().regex(/^\d{1,15}$/, 'is not a cursor of this list');

export function roomRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/rooms/:name/messages',
    schema: {
      tags,
      summary: "Read a room's history, oldest first",
      params: byName,
      querystring: pageQuery.extend({ cursor: seqCursor.optional() }),
      response: { 200: listOf(message) },
    },
    async handler({ params, query }) {
      const room = await bus.request(rooms.find, params);
      if (!room) throw new Refusal('not-found', `There is no room called ${params.name}`);
      const page = { after: Number(query.cursor ?? 0), limit: query.limit };
      const { entries, more } = await bus.request(rooms.history, { roomId: room.id, actor: SERVER_USER, ...page });
      return {
        items: entries.map(({ seq, from, text, at }) => ({ seq, from: from.name, text, at: isoTime(at) })),
        next: more ? String(entries.at(-1)?.seq) : null,
      };
    },
  });
}
