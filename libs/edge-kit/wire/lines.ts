// For protocols whose frames are lines of text.

import { type Decoder, DelimitedDecoder } from './decoder.ts';
import type { TextEncoding } from './encodings.ts';

const LF = 0x0a;

/** A line ends in CR LF or a bare LF, and `parse` gets it without. */
export function lineDecoder<Frame>(encoding: TextEncoding, parse: (line: string) => Frame): Decoder<Frame> {
  return new DelimitedDecoder(LF, (bytes) => parse(encoding.decode(bytes).replace(/\r$/, '')));
}

/** Ends each in CR LF. They must hold no line break: see `oneLine` and `prefixedLines`. */
export function encodeLines(encoding: TextEncoding, lines: string[]): Buffer {
  return encoding.encode(lines.map((line) => `${line}\r\n`).join(''));
}
