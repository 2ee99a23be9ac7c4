// The UDP messages, of both the server and the library, which share one port. A datagram has no size field: it is a
// protocol byte, an opcode byte and a body.

import { type ByteReader, inGroups, malformed, u16, u16le, u32le } from '@partyline/edge-kit';
import type { ShareQuery } from '@partyline/model';
import { type Contact, type Dialect, hashBytes, PLAIN, readFileSize, readHash, textBytes } from './fields.ts';
import { fileBytes, type ListedFile } from './files.ts';
import { type Parsers, parse } from './packets.ts';
import { readSearch } from './search.ts';
import { contactListBytes, type Description, descriptionTags } from './server.ts';
import { Tags } from './tags.ts';

/**
 * What the server supports over UDP: several hashes at once, the searches 0x92 and 0x90, compact tags, UTF-8, sources
 * by size, and large files.
 */
const UDP_FLAGS = 0x01 | 0x02 | 0x08 | 0x10 | 0x20 | 0x100;
const SEARCH_FLAGS_TAG = 0x0e;
const MAX_FILES_ASKED = 35;
const MAX_DATAGRAM_BYTES = 1400;

export interface WantedFile {
  hash: string;
  size?: number;
}

export type Datagram =
  | { kind: 'status'; challenge: number }
  | { kind: 'description'; challenge?: number }
  /** `bundles` says whether the client can read several answers in one datagram. */
  | { kind: 'search'; query: ShareQuery; dialect: Dialect; bundles: boolean }
  | { kind: 'sources'; files: WantedFile[] }
  | { kind: 'reask'; hash: string };

export interface Status {
  users: number;
  files: number;
  maxUsers: number;
  softFiles: number;
  hardFiles: number;
  lowIdUsers: number;
}

function readWanted(body: ByteReader, sized: boolean): Datagram {
  const files: WantedFile[] = [];
  do files.push({ hash: readHash(body), size: sized ? readFileSize(body) : undefined });
  while (body.remaining > 0 && files.length < MAX_FILES_ASKED);
  return { kind: 'sources', files };
}

export function datagramDecoder(maxDepth: number): (datagram: Buffer) => Datagram {
  const search = (body: ByteReader, bundles: boolean, modern = false): Datagram => {
    const dialect = { ...PLAIN, compactTags: modern, largeFiles: modern };
    return { kind: 'search', query: readSearch(body, maxDepth), dialect, bundles };
  };
  const parsers: Parsers<Datagram> = {
    0xe390: (body) => search(body, true, ((new Tags(body).number(SEARCH_FLAGS_TAG) ?? 0) & 1) === 1),
    0xe392: (body) => search(body, true),
    0xe394: (body) => readWanted(body, true),
    0xe396: (body) => ({ kind: 'status', challenge: body.u32() }),
    0xe398: (body) => search(body, false),
    0xe39a: (body) => readWanted(body, false),
    0xe3a2: (body) => ({ kind: 'description', challenge: body.remaining > 0 ? body.u32() : undefined }),
    0xc590: (body) => ({ kind: 'reask', hash: readHash(body) }),
  };
  return (datagram) => {
    if (datagram.length < 2) throw malformed('A datagram needs a protocol and an opcode');
    const message = parse(parsers, datagram.readUInt16BE(), datagram.subarray(2));
    if (message.kind === 'unreadable') throw message.refusal;
    return message;
  };
}

const datagram = (code: number, ...fields: Buffer[]): Buffer => Buffer.concat([u16(code), ...fields]);

/** Joins answers into as few datagrams as possible, each small enough to cross a network unfragmented. */
export function bundle(answers: Buffer[]): Buffer[] {
  return inGroups(answers, MAX_DATAGRAM_BYTES).map((group) => Buffer.concat(group));
}

export const answers = {
  status: (challenge: number, { users, files, maxUsers, softFiles, hardFiles, lowIdUsers }: Status): Buffer =>
    datagram(0xe397, ...[challenge, users, files, maxUsers, softFiles, hardFiles, UDP_FLAGS, lowIdUsers].map(u32le)),
  result: (file: ListedFile, dialect: Dialect): Buffer => datagram(0xe399, fileBytes(file, dialect)),
  sources: (hash: string, sources: Contact[]): Buffer => datagram(0xe39b, hashBytes(hash), contactListBytes(sources)),
  description: (challenge: number | undefined, server: Description): Buffer =>
    challenge === undefined
      ? datagram(0xe3a3, textBytes(server.name, PLAIN), textBytes(server.description, PLAIN))
      : datagram(0xe3a3, u32le(challenge), descriptionTags(server, PLAIN)),
  rank: (rank: number): Buffer => datagram(0xc591, u16le(rank)),
  fileNotFound: (): Buffer => datagram(0xc592),
  queueFull: (): Buffer => datagram(0xc593),
};
