import type { Duplex } from 'node:stream';
import { setImmediate as endOfTick } from 'node:timers/promises';

const INPUT_EVENTS = ['readable', 'end', 'close'];

function input(stream: Duplex, timeoutMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(done, timeoutMs);
    function done(): void {
      clearTimeout(timer);
      for (const event of INPUT_EVENTS) stream.off(event, done);
      resolve();
    }
    for (const event of INPUT_EVENTS) stream.on(event, done);
  });
}

/** It stays unread. Undefined if none comes in time. */
export async function firstByte(stream: Duplex, timeoutMs: number): Promise<number | undefined> {
  if (stream.readableLength === 0) await input(stream, timeoutMs);
  // A busy process runs its timers before it looks at what has arrived.
  if (stream.readableLength === 0) await endOfTick();
  const chunk: Buffer | null = stream.read();
  if (chunk) stream.unshift(chunk);
  return chunk?.[0];
}
