// The TCP messages between a client and the server.

import { type ByteReader, linesOf, u8, u32le } from '@partyline/edge-kit';
import type { Offer, ShareQuery } from '@partyline/model';
import { type Contact, contactBytes, type Dialect, hashBytes, readFileSize, readHash, textBytes } from './fields.ts';
import { fileListBytes, type ListedFile, readOffers } from './files.ts';
import { type Parsers, packed, packet } from './packets.ts';
import { readSearch } from './search.ts';
import { Tags, tagBytes } from './tags.ts';

const FLAG = { zlib: 0x01, compactTags: 0x08, unicode: 0x10, largeFiles: 0x100 };
const SERVER_FLAGS = FLAG.zlib | FLAG.compactTags | FLAG.unicode | FLAG.largeFiles;
const TAG = { name: 0x01, description: 0x0b, flags: 0x20 };
/** COMPAT: aMule drops a packet that inflates past 250,000 bytes. */
const MAX_RESULT_BYTES = 240_000;
export const MAX_LISTED = 255;

export interface Login {
  kind: 'login';
  userHash: string;
  port: number;
  nick: string;
  dialect: Dialect;
}

export type Request =
  | Login
  | { kind: 'offer'; offers: Offer[]; unusable: number }
  | { kind: 'search'; query: ShareQuery }
  | { kind: 'sources'; hash: string; size?: number }
  | { kind: 'callback'; id: number }
  | { kind: 'servers' }
  | { kind: 'moreResults' }
  | { kind: 'disconnect' };

export interface Description {
  name: string;
  description: string;
}

function readLogin(body: ByteReader): Login {
  const [userHash, _id, port, tags] = [readHash(body), body.u32(), body.u16(), new Tags(body)];
  const has = (flag: number): boolean => ((tags.number(TAG.flags) ?? 0) & flag) !== 0;
  const dialect = {
    zlib: has(FLAG.zlib),
    compactTags: has(FLAG.compactTags),
    unicode: has(FLAG.unicode),
    largeFiles: has(FLAG.largeFiles),
  };
  return { kind: 'login', userHash, port, nick: tags.text(TAG.name) ?? '', dialect };
}

export function requestParsers(maxDepth: number): Parsers<Request> {
  return {
    0xe301: readLogin,
    0xe314: () => ({ kind: 'servers' }),
    0xe315: (body) => ({ kind: 'offer', ...readOffers(body) }),
    0xe316: (body) => ({ kind: 'search', query: readSearch(body, maxDepth) }),
    0xe318: () => ({ kind: 'disconnect' }),
    0xe319: (body) => ({
      kind: 'sources',
      hash: readHash(body),
      size: body.remaining ? readFileSize(body) : undefined,
    }),
    0xe31c: (body) => ({ kind: 'callback', id: body.u32() }),
    0xe321: () => ({ kind: 'moreResults' }),
  };
}

export function contactListBytes(contacts: Contact[]): Buffer {
  const listed = contacts.slice(0, MAX_LISTED);
  return Buffer.concat([u8(listed.length), ...listed.map(contactBytes)]);
}

export function descriptionTags({ name, description }: Description, dialect: Dialect): Buffer {
  return tagBytes(
    [
      [TAG.name, name],
      [TAG.description, description],
    ],
    { ...dialect, compactTags: false },
  );
}

export const replies = {
  rejected: (): Buffer => packet(0xe305),
  servers: (servers: Contact[]): Buffer => packet(0xe332, contactListBytes(servers)),
  results(files: ListedFile[], dialect: Dialect): Buffer {
    const plain = packet(0xe333, fileListBytes(files, dialect, MAX_RESULT_BYTES));
    return dialect.zlib ? packed(plain) : plain;
  },
  status: (users: number, files: number): Buffer => packet(0xe334, u32le(users), u32le(files)),
  callbackRequested: (caller: Contact): Buffer => packet(0xe335, contactBytes(caller)),
  callbackFailed: (): Buffer => packet(0xe336),
  message: (text: string, dialect: Dialect): Buffer => packet(0xe338, textBytes(linesOf(text).join('\r\n'), dialect)),
  idChange: (id: number): Buffer => packet(0xe340, u32le(id), u32le(SERVER_FLAGS)),
  identification: (hash: string, server: Contact, description: Description, dialect: Dialect): Buffer =>
    packet(0xe341, hashBytes(hash), contactBytes(server), descriptionTags(description, dialect)),
  sources: (hash: string, sources: Contact[]): Buffer => packet(0xe342, hashBytes(hash), contactListBytes(sources)),
};
