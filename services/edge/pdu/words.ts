// A PDU is a whole number of four-byte words. Fields are padded to a word's end, and all padding must be zero.

import { ByteReader, malformed, utf8 } from '@partyline/edge-kit';

export const WORD = 4;

export const paddedLength = (length: number): number => Math.ceil(length / WORD) * WORD;

export function padded(field: Buffer): Buffer {
  return Buffer.concat([field], paddedLength(field.length));
}

export class WordReader extends ByteReader {
  pad(count: number): void {
    if (this.bytes(count).some((byte) => byte !== 0)) throw malformed('Padding must be zero');
  }

  paddedBytes(length: number): Buffer {
    const bytes = this.bytes(length);
    this.pad(paddedLength(length) - length);
    return bytes;
  }

  /** COMPAT: one known client counts a terminating NUL as part of the text. */
  text(length: number): string {
    const bytes = this.paddedBytes(length);
    return utf8.decode(bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1));
  }
}
