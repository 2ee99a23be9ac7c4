// Reading, writing and dialling for connections that carry files rather than frames.

import type { Socket } from 'node:net';
import { setImmediate as endOfTick } from 'node:timers/promises';
import { dial } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';

const DIAL_MS = 3000;
const LINGER_MS = 2000;

const cutOff = (): Refusal => new Refusal('disconnected', 'The connection was cut off');

function firstOf(socket: Socket, events: string[], timeoutMs?: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = timeoutMs === undefined ? undefined : setTimeout(done, timeoutMs);
    function done(): void {
      clearTimeout(timer);
      for (const event of events) socket.off(event, done);
      resolve();
    }
    for (const event of events) socket.on(event, done);
  });
}

const input = (socket: Socket, timeoutMs?: number): Promise<void> =>
  firstOf(socket, ['readable', 'end', 'close'], timeoutMs);

/** The first byte, which stays unread. Undefined if none comes in time. */
export async function peekByte(socket: Socket, timeoutMs: number): Promise<number | undefined> {
  if (socket.readableLength === 0) await input(socket, timeoutMs);
  // A busy process runs its timers before it looks at what has arrived.
  if (socket.readableLength === 0) await endOfTick();
  const chunk: Buffer | null = socket.read();
  if (chunk) socket.unshift(chunk);
  return chunk?.[0];
}

/** Exactly `count` bytes, as they come. What follows them stays unread. */
export async function* chunksOf(socket: Socket, count: number): AsyncGenerator<Buffer> {
  for (let missing = count; missing > 0; ) {
    const chunk: Buffer | null = socket.read();
    if (!chunk) {
      if (!socket.readable) throw cutOff();
      await input(socket);
      continue;
    }
    if (chunk.length > missing) socket.unshift(chunk.subarray(missing));
    yield chunk.subarray(0, missing);
    missing -= chunk.length;
  }
}

export async function readBytes(socket: Socket, count: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of chunksOf(socket, count)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** At the reader's pace. */
export async function writeAll(socket: Socket, chunks: AsyncIterable<Buffer>): Promise<void> {
  for await (const chunk of chunks) {
    if (!socket.writable) throw cutOff();
    if (!socket.write(chunk)) await firstOf(socket, ['drain', 'close']);
  }
}

/** Reading on keeps the system from resetting the connection before the last words have been seen. */
export function hangUp(socket: Socket, lastWords: Buffer = Buffer.alloc(0)): void {
  if (socket.writable) socket.end(lastWords);
  socket.resume();
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

export function closeWhenSilent(socket: Socket, seconds: number): Socket {
  return socket.setTimeout(seconds * 1000, () => socket.destroy());
}

/** Copies both ways, each no faster than its reader takes it. */
export function splice(one: Socket, other: Socket): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    const finish = (): void => to.unpipe().resume().destroySoon();
    if (from.destroyed) finish();
    else from.on('close', finish).pipe(to);
  }
}

/** Undefined if nobody answers there. */
export function dialPeer(address: string, port: number): Promise<Socket | undefined> {
  return dial({ address, port }, AbortSignal.timeout(DIAL_MS), { allowHalfOpen: true });
}
