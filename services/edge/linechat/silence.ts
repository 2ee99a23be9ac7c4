import type { Connection, Decoder } from '@partyline/edge-kit';
import type { Request } from './codec.ts';

const SILENCE_MS = 100;
const LINE_END = Buffer.from('\n');

/**
 * Wraps a decoder so that a short silence ends an unfinished line.
 * COMPAT: both known clients send lines without a line end.
 */
export function endingLinesOnSilence(decoder: Decoder<Request>, connection: Connection): Decoder<Request> {
  let silence: NodeJS.Timeout | undefined;
  return {
    next: (maxBytes) => decoder.next(maxBytes),
    get unread() {
      return decoder.unread;
    },
    push(chunk) {
      decoder.push(chunk);
      clearTimeout(silence);
      if (chunk.at(-1) !== LINE_END[0]) silence = setTimeout(() => connection.receive(LINE_END), SILENCE_MS);
    },
  };
}
