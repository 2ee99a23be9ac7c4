// The fields that eD2k messages are made of: IDs, hashes, sizes, texts and lists.
//
// A client that takes connections has a high ID, which is its IPv4 address read as a number. Any other client has a low
// ID, a number below 2^24 that its server gives it.

import { isIPv4 } from 'node:net';
import { type ByteReader, clip, ipv4Bytes, malformed, textEncoding, u16le, u32le, utf8 } from '@partyline/edge-kit';

const FIRST_HIGH_ID = 2 ** 24;
export const HASH_BYTES = 16;
/** eMule counts a file as large above this size, which is the end of the last whole part below 4 GiB. */
export const MAX_SMALL_FILE = 4_290_048_000;

/** The optional encodings that a client has said it understands. */
export interface Dialect {
  zlib: boolean;
  compactTags: boolean;
  unicode: boolean;
  largeFiles: boolean;
}

/** The dialect of a client that has announced nothing. */
export const PLAIN: Dialect = { zlib: false, compactTags: false, unicode: true, largeFiles: false };

export interface Contact {
  id: number;
  port: number;
}

const windows = textEncoding('windows-1252');

export const isLowId = (id: number): boolean => id < FIRST_HIGH_ID;

/** Returns an address's high ID. IPv6 addresses have none, nor do those that end in 0, which would read as low IDs. */
export function highIdOf(address: string): number | undefined {
  const id = isIPv4(address) ? ipv4Bytes(address).readUInt32LE() : 0;
  return isLowId(id) ? undefined : id;
}

export const readHash = (body: ByteReader): string => body.bytes(HASH_BYTES).toString('hex');
export const hashBytes = (hash: string): Buffer => Buffer.from(hash, 'hex');
export const contactBytes = ({ id, port }: Contact): Buffer => Buffer.concat([u32le(id), u16le(port)]);

export function readU64(body: ByteReader): number {
  return Math.min(body.u32() + body.u32() * 2 ** 32, Number.MAX_SAFE_INTEGER);
}

export function u64le(value: number): Buffer {
  return Buffer.concat([u32le(value % 2 ** 32), u32le(Math.floor(value / 2 ** 32))]);
}

/** Reads a file size, which is either four bytes, or four zeros and then eight bytes. */
export function readFileSize(body: ByteReader): number {
  return body.u32() || readU64(body);
}

/** COMPAT: eMule may put a byte order mark before UTF-8. */
export const decodeText = (bytes: Buffer): string => utf8.decode(bytes).replace(/^\ufeff/, '');
export const readText = (body: ByteReader): string => decodeText(body.bytes(body.u16()));

export function encodeText(text: string, { unicode }: Dialect): Buffer {
  return (unicode ? utf8 : windows).encode(clip(text, 0xffff));
}

export function textBytes(text: string, dialect: Dialect): Buffer {
  const bytes = encodeText(text, dialect);
  return Buffer.concat([u16le(bytes.length), bytes]);
}

/** Reads a count and that many items. `minBytes`, the least size of an item, lets an impossible count fail early. */
export function readList<Item>(body: ByteReader, minBytes: number, readItem: (body: ByteReader) => Item): Item[] {
  const count = body.u32();
  if (count * minBytes > body.remaining) throw malformed(`A count of ${count} is more than its packet holds`);
  return Array.from({ length: count }, () => readItem(body));
}
