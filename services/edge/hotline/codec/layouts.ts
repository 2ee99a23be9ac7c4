// The binary layouts of dates, paths and four-character codes, which several transactions share.

import { ByteReader, sized8, u16, u32 } from '@partyline/edge-kit';

export const MAX_U16 = 0xffff;
export const MAX_U32 = 0xffff_ffff;

const MAC_YEAR = 1904;
const MAC_EPOCH_MS = Date.UTC(MAC_YEAR, 0);
const YEAR_SECONDS = 366 * 86_400;

export const fourCharacters = (code: string): Buffer => Buffer.from(code, 'latin1');

/**
 * Encodes a time as a year and a number of seconds.
 * COMPAT: some clients add the seconds to the year, and others count from 1904 whatever the year. Giving 1904 suits
 * both, until the seconds overflow in 2040.
 */
export function encodeDate(ms: number): Buffer {
  const year = (ms - MAC_EPOCH_MS) / 1000 > MAX_U32 ? new Date(ms).getUTCFullYear() : MAC_YEAR;
  const seconds = Math.max(0, Math.floor((ms - Date.UTC(year, 0)) / 1000));
  return Buffer.concat([u16(Math.min(year, MAX_U16)), u16(0), u32(seconds)]);
}

/** Returns a date in Unix milliseconds, or undefined if its writer left it empty. */
export function parseDate(bytes: Buffer): number | undefined {
  const [year, seconds] = [bytes.readUInt16BE(0), bytes.readUInt32BE(4)];
  if (seconds > YEAR_SECONDS) return MAC_EPOCH_MS + seconds * 1000;
  return year > MAC_YEAR && year <= 9998 ? Date.UTC(year, 0) + seconds * 1000 : undefined;
}

export function encodePath(names: Buffer[]): Buffer {
  return Buffer.concat([u16(names.length), ...names.flatMap((name) => [u16(0), sized8(name)])]);
}

export function parsePath(bytes: Buffer | undefined): Buffer[] {
  if (!bytes?.length) return [];
  const reader = new ByteReader(bytes);
  return Array.from({ length: reader.u16() }, () => {
    reader.u16();
    return reader.bytes(reader.u8());
  });
}
