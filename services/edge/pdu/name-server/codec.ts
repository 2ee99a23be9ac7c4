// Encodes and decodes the name server's PDUs. Chat servers register over UDP, and clients fetch the list over TCP.

import { clip, type Decoder, ipv4Bytes, malformed, SizedDecoder, u16 } from '@partyline/edge-kit';
import { padded, paddedLength, WORD, WordReader } from '../words.ts';

const OP = { reg: 0, ack: 1, alive: 2, getlist: 3, slist: 4, notreg: 100 } as const;
const MAX_NAME_BYTES = 255;
const MAX_CLIENTS = 255;

export type Datagram =
  | { kind: 'reg'; name: string; port: number }
  | { kind: 'alive'; id: number; clients: number }
  | { kind: 'ack' | 'notreg'; id: number };

export interface ListedServer {
  /** The server's IPv4 address. */
  address: string;
  port: number;
  clients: number;
  name: string;
}

export const GETLIST = Buffer.of(OP.getlist, 0, 0, 0);

const nameBytes = (name: string): Buffer => Buffer.from(clip(name, MAX_NAME_BYTES));

export function decodeDatagram(bytes: Buffer): Datagram {
  const reader = new WordReader(bytes);
  const [op, count, number] = [reader.u8(), reader.u8(), reader.u16()];
  const name = reader.text(op === OP.reg ? count : 0);
  if (reader.remaining > 0) throw malformed('The datagram is longer than its PDU');
  if (op === OP.reg) return { kind: 'reg', name, port: number };
  if (op === OP.alive) return { kind: 'alive', id: number, clients: count };
  if (op === OP.ack || op === OP.notreg) return { kind: op === OP.ack ? 'ack' : 'notreg', id: number };
  throw malformed(`There is no operation ${op}`);
}

export function encodeDatagram(datagram: Datagram): Buffer {
  if (datagram.kind === 'reg') {
    const name = nameBytes(datagram.name);
    return Buffer.concat([Buffer.of(OP.reg, name.length), u16(datagram.port), padded(name)]);
  }
  const clients = datagram.kind === 'alive' ? Math.min(datagram.clients, MAX_CLIENTS) : 0;
  return Buffer.concat([Buffer.of(OP[datagram.kind], clients), u16(datagram.id)]);
}

export function requestDecoder(): Decoder<'getlist'> {
  return new SizedDecoder(
    () => WORD,
    (frame) => {
      if (!frame.equals(GETLIST)) throw malformed('A name server answers only GETLIST');
      return 'getlist';
    },
  );
}

/** Yields an SLIST in pieces: its header, and then one piece for each server. */
export function* encodeList(servers: ListedServer[]): Generator<Buffer> {
  yield Buffer.concat([Buffer.of(OP.slist, 0), u16(servers.length)]);
  for (const server of servers) {
    const name = nameBytes(server.name);
    const counts = Buffer.of(Math.min(server.clients, MAX_CLIENTS), name.length);
    yield Buffer.concat([ipv4Bytes(server.address), u16(server.port), counts, padded(name)]);
  }
}

function sizeOfList(start: Buffer): number | undefined {
  if (start[0] !== OP.slist) throw malformed('That is not a list of servers');
  if (start.length < WORD) return undefined;
  let size = WORD;
  for (let left = start.readUInt16BE(2); left > 0; left--) {
    const nameLength = start[size + 2 * WORD - 1];
    if (nameLength === undefined) return undefined;
    size += 2 * WORD + paddedLength(nameLength);
  }
  return size;
}

export function listDecoder(): Decoder<ListedServer[]> {
  return new SizedDecoder(sizeOfList, (frame) => {
    const reader = new WordReader(frame.subarray(2));
    return Array.from({ length: reader.u16() }, () => ({
      address: reader.bytes(4).join('.'),
      port: reader.u16(),
      clients: reader.u8(),
      name: reader.text(reader.u8()),
    }));
  });
}
