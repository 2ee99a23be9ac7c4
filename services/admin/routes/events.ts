import type { Bus, Unsubscribe } from '@partyline/bus';
import { audit, presence, type RoomEvent, rooms } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { eventsOf, sendEvents } from '../event-stream.ts';
import { auditEntry, auditView } from './audit.ts';
import { type Api, isoTime, time } from './common.ts';
import { session, sessionView } from './sessions.ts';

const MAX_KNOWN_ROOMS = 10_000;

const inRoom = { at: time, room: z.string(), seq: z.number() };
const event = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['session.opened', 'session.updated', 'session.closed']), at: time, session }),
  z.object({ type: z.literal('room.message'), ...inRoom, id: z.string(), from: z.string(), text: z.string() }),
  z.object({ type: z.literal('room.topic'), ...inRoom, from: z.string(), text: z.string() }),
  z.object({ type: z.enum(['room.join', 'room.leave']), ...inRoom, name: z.string(), protocol: z.string() }),
  auditEntry.extend({ type: z.literal('audit') }),
]);

export type LiveEvent = z.infer<typeof event>;

type Send = (event: LiveEvent) => void;

function roomEventView(room: string, change: RoomEvent): LiveEvent | undefined {
  const place = { at: isoTime(change.at), room, seq: change.seq };
  if (change.kind === 'message') {
    const { id, from, text } = change.message;
    return { type: 'room.message', ...place, id, from: from.name, text };
  }
  if (change.kind === 'topic') return { type: 'room.topic', ...place, from: change.topic.by, text: change.topic.text };
  if ((change.kind === 'join' && change.first) || (change.kind === 'leave' && change.last)) {
    const { user, protocol } = change.occupant;
    return { type: `room.${change.kind}`, ...place, name: user.name, protocol };
  }
  return undefined;
}

/**
 * Sends the events of all rooms. An event carries only its room's id, so the name must be looked up. Each room's events
 * are chained on one promise, which keeps them in order meanwhile.
 */
function followRooms(bus: Bus, send: Send): Unsubscribe {
  const names = new Map<string, Promise<string | undefined>>();
  return bus.subscribe(rooms.events('*'), (changes, subject) => {
    const id = subject.slice(subject.lastIndexOf('.') + 1);
    const lookUp = async (): Promise<string | undefined> =>
      (await bus.request(rooms.find, { id }, { patienceMs: 0 }).catch(() => null))?.name;
    const sendAll = async (known: string | undefined): Promise<string | undefined> => {
      let name = known ?? (await lookUp());
      for (const change of changes) {
        if (change.kind === 'configure') name = change.room.name;
        const shown = roomEventView(name ?? id, change);
        if (shown) send(shown);
      }
      return name;
    };
    if (names.size >= MAX_KNOWN_ROOMS && !names.has(id)) names.clear();
    names.set(id, (names.get(id) ?? Promise.resolve(undefined)).then(sendAll));
  });
}

export function eventRoutes(api: Api, runtime: Runtime): void {
  const { bus } = runtime;
  const sources = {
    session: (send: Send): Unsubscribe =>
      bus.subscribe(presence.changes('*'), ({ change, session }) =>
        send({ type: `session.${change}`, at: isoTime(Date.now()), session: sessionView(session) }),
      ),
    room: (send: Send): Unsubscribe => followRooms(bus, send),
    audit: (send: Send): Unsubscribe =>
      bus.subscribe(audit.completed, (entry) => send({ type: 'audit', ...auditView(entry) })),
  };

  api.route({
    method: 'GET',
    url: '/events',
    exposeHeadRoute: false,
    schema: {
      tags: ['events'],
      operationId: 'events.watch',
      summary: 'Follow sessions, rooms and the audit log as they happen',
      querystring: z.object({ only: z.enum(['session', 'room', 'audit']).optional() }),
      response: { 200: eventsOf(event) },
    },
    handler: ({ query: { only } }, reply) =>
      sendEvents<LiveEvent>(runtime, reply, (send) =>
        (only ? [sources[only]] : Object.values(sources)).map((follow) => follow(send)),
      ),
  });
}
