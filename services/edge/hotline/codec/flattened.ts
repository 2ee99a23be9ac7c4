// The "flattened file" format in which a file crosses a transfer connection: a file header, and then each fork behind a
// header of its own. The information fork holds the name, type, dates and comment.

import { ByteReader, malformed, sized16, type TextEncoding, u16, u32 } from '@partyline/edge-kit';
import { type FileDetails, type FileEntry, type Fork, Refusal } from '@partyline/model';
import type { Codec } from './index.ts';
import { encodeDate, fourCharacters, MAX_U32, parseDate } from './layouts.ts';
import { macInfo, macInfoOf } from './mac-info.ts';

export const FILE_HEADER_BYTES = 24;
export const FORK_HEADER_BYTES = 16;
export const INFO_FORK = 'INFO';
export const FORK_CODES: Record<Fork, string> = { data: 'DATA', resource: 'MACR' };

/** The Mac Finder keeps at most this much of a file's comment. */
const MAX_COMMENT_BYTES = 255;

/** How many bytes of each fork the receiver already has. */
export type Offsets = Record<Fork, number>;
export const START: Offsets = { data: 0, resource: 0 };

export function forkNamed(code: string): Fork | undefined {
  return code === FORK_CODES.data ? 'data' : code === FORK_CODES.resource ? 'resource' : undefined;
}

export function forkHeader(code: string, size: number): Buffer {
  return Buffer.concat([fourCharacters(code), Buffer.alloc(8), u32(size)]);
}

export function parseForkHeader(bytes: Buffer): { code: string; size: number } {
  if (bytes.readUInt32BE(4) !== 0) throw new Refusal('unsupported', 'Compressed forks are not supported');
  return { code: bytes.toString('latin1', 0, 4), size: bytes.readUInt32BE(12) };
}

/** Returns the number of forks. */
export function parseFileHeader(bytes: Buffer): number {
  if (bytes.toString('latin1', 0, 4) !== 'FILP') throw malformed('That is not a flattened file');
  return bytes.readUInt16BE(22);
}

/** Returns everything that precedes the data fork's header: the file header and the information fork. */
export function encodeHead(codec: Codec, entry: FileEntry): Buffer {
  const { platform, type, creator, flags, finderFlags } = macInfoOf(entry);
  const texts = [codec.fileNames.encode(entry.name), codec.fit(entry.comment, MAX_COMMENT_BYTES)];
  const info = Buffer.concat([
    ...[platform, type, creator].map(fourCharacters),
    ...[
      u32(flags),
      u32(finderFlags),
      Buffer.alloc(32),
      encodeDate(entry.createdAt),
      encodeDate(entry.modifiedAt),
      u16(0),
    ],
    ...texts.map(sized16),
  ]);
  const header = [fourCharacters('FILP'), u16(1), Buffer.alloc(16), u16(entry.resourceSize > 0 ? 3 : 2)];
  return Buffer.concat([...header, forkHeader(INFO_FORK, info.length), info]);
}

/**
 * Returns how many bytes the flattened file has when it is sent from the offsets `from`. Throws a refusal if an offset
 * is past the end, or if the file is too large for Hotline.
 */
export function flattenedSize(codec: Codec, entry: FileEntry, from: Offsets): number {
  if (from.data > entry.size || from.resource > entry.resourceSize) {
    throw new Refusal('invalid', `Your part of ${entry.name} is longer than the file`);
  }
  const resource = entry.resourceSize > 0 ? FORK_HEADER_BYTES + entry.resourceSize - from.resource : 0;
  const size = encodeHead(codec, entry).length + FORK_HEADER_BYTES + entry.size - from.data + resource;
  if (Math.max(size, entry.size) > MAX_U32)
    throw new Refusal('too-large', `${entry.name} is over Hotline's limit of 4 GiB`);
  return size;
}

export function parseInfoFork(bytes: Buffer, encoding: TextEncoding): FileDetails {
  const reader = new ByteReader(bytes);
  const code = (): string => reader.bytes(4).toString('latin1');
  const info = { platform: code(), type: code(), creator: code(), flags: reader.u32(), finderFlags: reader.u32() };
  reader.bytes(32);
  const [createdAt, modifiedAt] = [parseDate(reader.bytes(8)), parseDate(reader.bytes(8))];
  reader.u16();
  // COMPAT: Nostalgia ends the fork after the name, without a length for the comment.
  const text = (): Buffer => reader.bytes(reader.remaining < 2 ? 0 : Math.min(reader.u16(), reader.remaining));
  text();
  const comment = encoding.decode(text()).replace(/\r\n?/g, '\n');
  return { createdAt, modifiedAt, comment, native: macInfo.write(info) };
}

export function encodeResumeData({ data, resource }: Offsets): Buffer {
  const fork = (code: string, size: number): Buffer[] => [
    fourCharacters(code),
    u32(Math.min(size, MAX_U32)),
    Buffer.alloc(8),
  ];
  const header = [fourCharacters('RFLT'), u16(1), Buffer.alloc(34), u16(2)];
  return Buffer.concat([...header, ...fork(FORK_CODES.data, data), ...fork(FORK_CODES.resource, resource)]);
}

export function parseResumeData(bytes: Buffer): Offsets {
  const reader = new ByteReader(bytes);
  if (reader.bytes(42).toString('latin1', 0, 4) !== 'RFLT') throw malformed('That is not resume data');
  const offsets = { ...START };
  while (reader.remaining >= FORK_HEADER_BYTES) {
    const record = reader.bytes(FORK_HEADER_BYTES);
    const fork = forkNamed(record.toString('latin1', 0, 4));
    if (fork) offsets[fork] = record.readUInt32BE(4);
  }
  return offsets;
}
