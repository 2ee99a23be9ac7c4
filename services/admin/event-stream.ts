import { PassThrough } from 'node:stream';
import type { Unsubscribe } from '@partyline/bus';
import { tokens } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { ROOT_TOKEN } from './access.ts';

const HEARTBEAT_MS = 10_000;

/** Returns the response schema for a route that answers with `sendEvents`. */
export function eventsOf(event: z.ZodType): { description: string; content: Record<string, { schema: z.ZodType }> } {
  return {
    description: 'Server-sent events, each with one JSON object as its data',
    content: { 'text/event-stream': { schema: event } },
  };
}

/**
 * Answers with server-sent events until the reader leaves or falls behind, or its token is revoked. `start` subscribes
 * to the sources of the events. The answer begins once the bus has confirmed those subscriptions.
 */
export async function sendEvents<Event>(
  { bus, settings }: Runtime,
  reply: FastifyReply,
  start: (send: (event: Event) => void) => Unsubscribe[],
): Promise<FastifyReply> {
  const { bearer } = reply.request;
  const stream = new PassThrough();
  const write = (text: string): void => {
    if (stream.writableLength > settings.limits.backlogBytes) reply.raw.destroy();
    else if (stream.writable) stream.write(text);
  };
  const heartbeat = setInterval(async () => {
    write(':\n\n');
    if (!bearer || bearer.id === ROOT_TOKEN) return;
    // The token is checked again, in case the event that announced its revocation was lost.
    if ((await bus.request(tokens.find, { digest: bearer.digest }).catch(() => undefined)) === null) stream.end();
  }, HEARTBEAT_MS);
  const subscriptions = [
    bus.subscribe(tokens.revoked, ({ id }) => id === bearer?.id && stream.end()),
    ...start((event) => write(`data: ${JSON.stringify(event)}\n\n`)),
  ];
  const stop = (): void => {
    clearInterval(heartbeat);
    for (const unsubscribe of subscriptions) unsubscribe();
  };
  if (reply.raw.destroyed) stop();
  else reply.raw.once('close', stop);

  await bus.flush();
  write(':\n\n');
  return reply.type('text/event-stream').header('x-accel-buffering', 'no').send(stream);
}
