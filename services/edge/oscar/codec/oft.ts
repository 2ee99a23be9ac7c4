// OFT2, the file transfer protocol: the headers that the two ends exchange around a file's bytes, and its checksum.

import { malformed } from '@partyline/edge-kit';
import { decodeText, encodeText } from './text.ts';

export const OftType = {
  prompt: 0x0101,
  acknowledge: 0x0202,
  done: 0x0204,
  resumeRequest: 0x0205,
  resumeOffer: 0x0106,
  resumeAcknowledge: 0x0207,
} as const;

export const OFT_START_BYTES = 6;

const MAGIC = 'OFT2';
const MIN_HEADER_BYTES = 256;
const MAX_HEADER_BYTES = 4096;
const At = { length: 4, cookie: 8, client: 68, flags: 100, listOffsets: 101, charset: 188, name: 192 } as const;
const Flag = { negotiating: 0x20, done: 0x01 } as const;
const EMPTY_CHECKSUM = 0xffff_0000;

/** The offset, size and default value of each numeric field of a header. */
const NUMBERS = {
  type: [6, 2, 0],
  encryption: [16, 2, 0],
  compression: [18, 2, 0],
  totalFiles: [20, 2, 1],
  filesLeft: [22, 2, 1],
  totalParts: [24, 2, 1],
  partsLeft: [26, 2, 1],
  totalSize: [28, 4, 0],
  size: [32, 4, 0],
  modifiedSeconds: [36, 4, 0],
  checksum: [40, 4, EMPTY_CHECKSUM],
  receivedForkChecksum: [44, 4, EMPTY_CHECKSUM],
  forkSize: [48, 4, 0],
  createdSeconds: [52, 4, 0],
  forkChecksum: [56, 4, EMPTY_CHECKSUM],
  received: [60, 4, 0],
  receivedChecksum: [64, 4, EMPTY_CHECKSUM],
} as const;

type Numbers = Record<keyof typeof NUMBERS, number>;

export interface OftHeader extends Numbers {
  cookie: Buffer;
  /** The file's path, in which the byte 01 separates the names of folders. */
  name: string;
}

/** Returns the size of a whole header, given its first `OFT_START_BYTES` bytes. */
export function oftHeaderSize(start: Buffer): number {
  const size = start.readUInt16BE(At.length);
  if (start.toString('latin1', 0, MAGIC.length) !== MAGIC || size <= At.name || size > MAX_HEADER_BYTES) {
    throw malformed('That is no OFT2 header');
  }
  return size;
}

export function parseOftHeader(bytes: Buffer): OftHeader {
  const numbers = Object.entries(NUMBERS).map(([field, [offset, size]]) => [field, bytes.readUIntBE(offset, size)]);
  const [name = ''] = decodeText({ charset: bytes.readUInt16BE(At.charset), bytes: bytes.subarray(At.name) }).split(
    '\0',
  );
  return { ...(Object.fromEntries(numbers) as Numbers), cookie: bytes.subarray(At.cookie, At.cookie + 8), name };
}

export function encodeOftHeader(header: Partial<Numbers> & Pick<OftHeader, 'type' | 'cookie' | 'name'>): Buffer {
  const name = encodeText(`${header.name}\0`);
  const bytes = Buffer.alloc(Math.max(MIN_HEADER_BYTES, At.name + name.bytes.length));
  bytes.write(MAGIC);
  bytes.writeUInt16BE(bytes.length, At.length);
  header.cookie.copy(bytes, At.cookie);
  for (const [field, [offset, size, fallback]] of Object.entries(NUMBERS)) {
    bytes.writeUIntBE(header[field as keyof Numbers] ?? fallback, offset, size);
  }
  bytes.write('Cool FileXfer', At.client);
  bytes[At.flags] = header.type === OftType.done ? Flag.done : Flag.negotiating;
  bytes.set([0x1c, 0x11], At.listOffsets);
  bytes.writeUInt16BE(name.charset, At.charset);
  name.bytes.copy(bytes, At.name);
  return bytes;
}

/** A file's running checksum, which is the Internet checksum of RFC 1071 in the upper half of 32 bits. */
export class OftChecksum {
  length = 0;
  #sum = 0;

  get value(): number {
    return (0xffff - this.#sum) * 0x1_0000;
  }

  update(chunk: Buffer): this {
    let sum = this.#sum;
    let weight = this.length % 2 === 0 ? 256 : 1;
    for (let index = 0; index < chunk.length; index++) {
      sum += (chunk[index] ?? 0) * weight;
      weight ^= 257;
    }
    this.#sum = sum % 0xffff;
    this.length += chunk.length;
    return this;
  }

  /**
   * Compares this checksum with a client's. One's complement arithmetic has two zeros, and which one a client writes
   * depends on how it cut the file into chunks, so both count as equal.
   */
  matches(checksum: number): boolean {
    return (checksum >>> 16) % 0xffff === (this.value >>> 16) % 0xffff;
  }
}
