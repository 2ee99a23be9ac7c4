// Encodes and decodes frames that are lines of text.

import { type Decoder, DelimitedDecoder } from './decoder.ts';
import type { TextEncoding } from './encodings.ts';

const LF = 0x0a;

/** Returns a decoder for lines that end in CR LF or a bare LF. `parse` gets each line without its ending. */
export function lineDecoder<Frame>(encoding: TextEncoding, parse: (line: string) => Frame): Decoder<Frame> {
  return new DelimitedDecoder(LF, (bytes) => parse(encoding.decode(bytes).replace(/\r$/, '')));
}

/** Encodes the lines, each ending in CR LF. They must hold no line break: see `oneLine` and `prefixedLines`. */
export function encodeLines(encoding: TextEncoding, lines: string[]): Buffer {
  return encoding.encode(lines.map((line) => `${line}\r\n`).join(''));
}
