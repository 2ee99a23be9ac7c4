// The messages between two clients, as the uploading side reads and writes them.

import { type ByteReader, clip, firstThatFit, malformed, u8, u16le, u32le } from '@partyline/edge-kit';
import {
  type Contact,
  contactBytes,
  type Dialect,
  encodeText,
  HASH_BYTES,
  hashBytes,
  PLAIN,
  readHash,
  readText,
  readU64,
  textBytes,
  u64le,
} from './fields.ts';
import { fileListBytes, type ListedFile } from './files.ts';
import { EMULE, PacketDecoder, type Parsers, packet } from './packets.ts';
import { Tags, tagBytes } from './tags.ts';

const HELLO_TAG = { name: 0x01, version: 0x11, udpPort: 0xf9, options: 0xfa, software: 0xfb, moreOptions: 0xfe };
const INFO_TAG = { compression: 0x20, udpPort: 0x21, udpVersion: 0x22, comments: 0x24 };
/** The bit position of each feature's version in the options of a hello. */
const SHIFT = { unicode: 28, udpVersion: 24, compression: 20, comments: 4 };
const LARGE_FILES = 0x10;
const EDONKEY_VERSION = 60;
/** This is the last version of the UDP protocol in which a re-ask carries no list of parts. */
const UDP_VERSION = 3;
/** The library announces a software ID that no known program uses, with version 1.0. */
const SOFTWARE = (0x50 << 24) | (1 << 17);
const OPTIONS =
  (1 << SHIFT.unicode) | (UDP_VERSION << SHIFT.udpVersion) | (1 << SHIFT.compression) | (1 << SHIFT.comments);

const BYTES_PER_PACKET = 10_240;
const MAX_COMMENT_BYTES = 128;
/** COMPAT: aMule hangs up on a packet of more than 2,000,000 bytes. */
const MAX_FILE_LIST_BYTES = 1_900_000;

/** The eMule extensions that a client has. */
export interface Extensions {
  compression: boolean;
  comments: boolean;
}

export interface Hello extends Contact {
  userHash: string;
  dialect: Dialect;
  /** This is undefined if the client is no eMule, or announces its extensions in a separate eMule info message. */
  abilities?: Extensions;
}

export interface Range {
  start: number;
  end: number;
}

export type PeerMessage =
  | ({ kind: 'hello' } & Hello)
  | ({ kind: 'helloAnswer' } & Hello)
  | { kind: 'info'; abilities: Extensions; wantsAnswer: boolean }
  | { kind: 'name'; hash: string }
  | { kind: 'status'; hash: string }
  | { kind: 'hashSet'; hash: string }
  /** The hash is missing from the oldest clients, which mean the file that they last asked about. */
  | { kind: 'startUpload'; hash?: string }
  | { kind: 'parts'; hash: string; ranges: Range[] }
  | { kind: 'stop' }
  | { kind: 'changeId'; id: number }
  | { kind: 'files' }
  | { kind: 'folders' }
  | { kind: 'folder'; name: string };

/** What the server or the library says about itself in a hello. */
export interface Identity extends Contact {
  userHash: string;
  name: string;
  udpPort: number;
  server: Contact;
}

function readHello(body: ByteReader): Hello {
  const [userHash, id, port, tags] = [readHash(body), body.u32(), body.u16(), new Tags(body)];
  const options = tags.number(HELLO_TAG.options);
  const has = (shift: number, mask = 0xf): boolean => (((options ?? 0) >>> shift) & mask) !== 0;
  const largeFiles = ((tags.number(HELLO_TAG.moreOptions) ?? 0) & LARGE_FILES) !== 0;
  const abilities = { compression: has(SHIFT.compression), comments: has(SHIFT.comments) };
  const dialect = { ...PLAIN, unicode: has(SHIFT.unicode, 1), largeFiles };
  return { userHash, id, port, dialect, abilities: options === undefined ? undefined : abilities };
}

function readInfo(body: ByteReader, wantsAnswer: boolean): PeerMessage {
  const [_versions, tags] = [body.u16(), new Tags(body)];
  const abilities = { compression: !!tags.number(INFO_TAG.compression), comments: !!tags.number(INFO_TAG.comments) };
  return { kind: 'info', abilities, wantsAnswer };
}

/** Reads a request for blocks: three start offsets, then three end offsets. Unused ranges are empty. */
function readParts(body: ByteReader, readOffset: () => number): PeerMessage {
  const hash = readHash(body);
  const starts = [readOffset(), readOffset(), readOffset()];
  const ranges = starts.map((start) => ({ start, end: readOffset() }));
  return { kind: 'parts', hash, ranges: ranges.filter(({ start, end }) => start !== end) };
}

const parsers: Parsers<PeerMessage> = {
  0xe301: (body) => {
    if (body.u8() !== HASH_BYTES) throw malformed('A hello begins with the size of a hash');
    return { kind: 'hello', ...readHello(body) };
  },
  0xe347: (body) => readParts(body, () => body.u32()),
  0xe349: () => ({ kind: 'stop' }),
  0xe34a: () => ({ kind: 'files' }),
  0xe34c: (body) => ({ kind: 'helloAnswer', ...readHello(body) }),
  0xe34d: (body) => ({ kind: 'changeId', id: body.u32() }),
  0xe34f: (body) => ({ kind: 'status', hash: readHash(body) }),
  0xe351: (body) => ({ kind: 'hashSet', hash: readHash(body) }),
  0xe354: (body) => ({ kind: 'startUpload', hash: body.remaining > 0 ? readHash(body) : undefined }),
  0xe356: () => ({ kind: 'stop' }),
  0xe358: (body) => ({ kind: 'name', hash: readHash(body) }),
  0xe35d: () => ({ kind: 'folders' }),
  0xe35e: (body) => ({ kind: 'folder', name: readText(body) }),
  0xc501: (body) => readInfo(body, true),
  0xc502: (body) => readInfo(body, false),
  0xc5a3: (body) => readParts(body, () => readU64(body)),
};

export const peerDecoder = (): PacketDecoder<PeerMessage> => new PacketDecoder(parsers, EMULE);

function helloFields(own: Identity): Buffer[] {
  const tags = tagBytes(
    [
      [HELLO_TAG.name, own.name],
      [HELLO_TAG.version, EDONKEY_VERSION],
      [HELLO_TAG.udpPort, own.udpPort],
      [HELLO_TAG.options, OPTIONS],
      [HELLO_TAG.moreOptions, LARGE_FILES],
      [HELLO_TAG.software, SOFTWARE],
    ],
    PLAIN,
  );
  return [hashBytes(own.userHash), contactBytes(own), tags, contactBytes(own.server)];
}

function inPackets(bytes: Buffer, encode: (piece: Buffer, offset: number) => Buffer): Buffer {
  const offsets = Array.from({ length: Math.ceil(bytes.length / BYTES_PER_PACKET) }, (_, n) => n * BYTES_PER_PACKET);
  return Buffer.concat(offsets.map((offset) => encode(bytes.subarray(offset, offset + BYTES_PER_PACKET), offset)));
}

export const toPeer = {
  hello: (own: Identity): Buffer => packet(0xe301, u8(HASH_BYTES), ...helloFields(own)),
  helloAnswer: (own: Identity): Buffer => packet(0xe34c, ...helloFields(own)),
  infoAnswer(udpPort: number): Buffer {
    const tags = tagBytes(
      [
        [INFO_TAG.compression, 1],
        [INFO_TAG.udpVersion, UDP_VERSION],
        [INFO_TAG.udpPort, udpPort],
        [INFO_TAG.comments, 1],
      ],
      PLAIN,
    );
    return packet(0xc502, Buffer.of(0x30, 1), tags);
  },

  noSuchFile: (hash: string): Buffer => packet(0xe348, hashBytes(hash)),
  name: (hash: string, name: string, dialect: Dialect): Buffer =>
    packet(0xe359, hashBytes(hash), textBytes(name, dialect)),
  /** Says that we have the whole file, which a list of zero parts stands for. */
  complete: (hash: string): Buffer => packet(0xe350, hashBytes(hash), u16le(0)),
  hashSet: (hash: string, parts: Buffer): Buffer =>
    packet(0xe352, hashBytes(hash), u16le(parts.length / HASH_BYTES), parts),
  comment(text: string, dialect: Dialect): Buffer {
    const bytes = encodeText(clip(text, MAX_COMMENT_BYTES), dialect);
    return packet(0xc561, u8(0), u32le(bytes.length), bytes);
  },

  accepted: (): Buffer => packet(0xe355),
  turnEnded: (): Buffer => packet(0xe357),
  rank: (rank: number, emule: boolean): Buffer =>
    emule ? packet(0xc560, u16le(rank), Buffer.alloc(10)) : packet(0xe35c, u32le(rank)),
  block(hash: string, { start, end }: Range, bytes: Buffer): Buffer {
    const [code, offset] = end < 2 ** 32 ? [0xe346, u32le] : [0xc5a2, u64le];
    return inPackets(bytes, (piece, at) =>
      packet(code, hashBytes(hash), offset(start + at), offset(start + at + piece.length), piece),
    );
  },
  /** Each packet carries the start offset of the whole block, and the whole block's compressed size. */
  compressedBlock(hash: string, { start, end }: Range, bytes: Buffer): Buffer {
    const [code, offset] = end < 2 ** 32 ? [0xc540, u32le] : [0xc5a1, u64le];
    return inPackets(bytes, (piece) => packet(code, hashBytes(hash), offset(start), u32le(bytes.length), piece));
  },

  files: (files: Iterable<ListedFile>, dialect: Dialect): Buffer =>
    packet(0xe34b, fileListBytes(files, dialect, MAX_FILE_LIST_BYTES)),
  folders(names: string[], dialect: Dialect): Buffer {
    const listed = firstThatFit(names, MAX_FILE_LIST_BYTES, (name) => textBytes(name, dialect));
    return packet(0xe35f, u32le(listed.length), Buffer.concat(listed));
  },
  folder: (name: string, files: Iterable<ListedFile>, dialect: Dialect): Buffer =>
    packet(0xe360, textBytes(name, dialect), fileListBytes(files, dialect, MAX_FILE_LIST_BYTES)),
  browseDenied: (): Buffer => packet(0xe361),
};
