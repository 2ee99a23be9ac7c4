import { isIPv4 } from 'node:net';
import { type ByteReader, clip, ipv4Bytes, malformed, textEncoding, u16le, u32le, utf8 } from '@partyline/edge-kit';

const FIRST_HIGH_ID = 2 ** 24;
export const HASH_BYTES = 16;
/** eMule counts a file as large above this many bytes, which is the last whole part below 4 GiB. */
export const MAX_SMALL_FILE = 4_290_048_000;

/** What a reader has said that it understands. */
export interface Dialect {
  zlib: boolean;
  compactTags: boolean;
  unicode: boolean;
  largeFiles: boolean;
}

/** For a reader who has said nothing. */
export const PLAIN: Dialect = { zlib: false, compactTags: false, unicode: true, largeFiles: false };

export interface Contact {
  id: number;
  port: number;
}

const windows = textEncoding('windows-1252');

export const isLowId = (id: number): boolean => id < FIRST_HIGH_ID;

/** Undefined for an address that has none: IPv6, or one that ends in 0 and so would read as a low ID. */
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

/** A size in four bytes, or four zeros and then a size in eight. */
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

/** A count and that many items, of which none is shorter than `minBytes`. */
export function readList<Item>(body: ByteReader, minBytes: number, readItem: (body: ByteReader) => Item): Item[] {
  const count = body.u32();
  if (count * minBytes > body.remaining) throw malformed(`A count of ${count} is more than its packet holds`);
  return Array.from({ length: count }, () => readItem(body));
}
