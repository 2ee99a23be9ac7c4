// The wire inspector's route. It publishes a watch, and the edges send back the frames that match its filter. A watch
// expires unless it is renewed, so the edges stop copying frames even if this process dies.

import { randomUUID } from 'node:crypto';
import type { Bus } from '@partyline/bus';
import { presence, Refusal, type WireFilter, type WireGap, type WireRecord, wire } from '@partyline/model';
import { parseAddressRange, type Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { eventsOf, sendEvents } from '../event-stream.ts';
import { type Api, isoTime, protocolName, time } from './common.ts';

const RENEW_EVERY_MS = 2000;
const WATCH_LASTS_MS = 10_000;

const query = z.object({
  protocol: protocolName.optional(),
  address: z
    .string()
    .refine(parseAddressRange, 'is not an address or a CIDR range')
    .optional()
    .describe('One address, or a CIDR range'),
  port: z.coerce
    .number()
    .int()
    .min(1)
    .max(65_535)
    .optional()
    .describe("The client's port, which tells its connections apart"),
  session: z.string().optional().describe('The id of a session'),
});

const record = z.object({
  type: z.enum(['opened', 'received', 'sent', 'refused', 'closed']).describe('As the server sees it'),
  at: time,
  protocol: z.string(),
  address: z.string(),
  port: z.number(),
  name: z.string().optional(),
  size: z.number().optional(),
  hex: z.string().optional().describe('The first 2 KiB, with `**` for a masked byte. Absent when none may be shown'),
  decoded: z.string().optional(),
  refusal: z.object({ code: z.string(), message: z.string() }).optional(),
});
const event = z.union([record, z.object({ type: z.literal('skipped'), count: z.number() })]);

export type RecordView = z.infer<typeof record>;
export type WireEvent = z.infer<typeof event>;

function view(item: WireRecord | WireGap): WireEvent {
  if ('skipped' in item) return { type: 'skipped', count: item.skipped };
  const { kind, at, ...rest } = item;
  return { type: kind, at: isoTime(at), ...rest };
}

async function filterFor(bus: Bus, { session: sessionId, ...filter }: z.infer<typeof query>): Promise<WireFilter> {
  if (sessionId === undefined) return filter;
  const [found] = (await bus.request(presence.list, { sessionId })).items;
  if (!found) throw new Refusal('not-found', 'There is no such session');
  return { ...filter, sessionId: found.id, protocol: found.protocol, address: found.address };
}

export function wireRoutes(api: Api, runtime: Runtime): void {
  const { bus } = runtime;

  api.route({
    method: 'GET',
    url: '/wire',
    exposeHeadRoute: false,
    config: { sensitive: true },
    schema: {
      tags: ['events'],
      operationId: 'wire.watch',
      summary: 'Watch frames as they pass, with credentials masked',
      description: 'It shows private messages, so it is audited and closed to read-only tokens.',
      querystring: query,
      response: { 200: eventsOf(event) },
    },
    async handler(request, reply) {
      const id = randomUUID();
      const filter = await filterFor(bus, request.query);
      const watchFor = (forMs: number): void => bus.publish(wire.watches, { id, filter, forMs });
      return sendEvents<WireEvent>(runtime, reply, (send) => {
        const unsubscribe = bus.subscribe(wire.records(id), (items) => items.map(view).forEach(send));
        const renewal = setInterval(watchFor, RENEW_EVERY_MS, WATCH_LASTS_MS);
        watchFor(WATCH_LASTS_MS);
        return [unsubscribe, () => clearInterval(renewal), () => watchFor(0)];
      });
    },
  });
}
