// The tracker's two formats: the datagram with which a server registers, and the list that a client is sent.

import { ByteReader, inGroups, ipv4Bytes, malformed, sized8, sized16, u16, u32 } from '@partyline/edge-kit';
import { MAX_U16 } from '../codec/layouts.ts';

export const NETWORK = 'hotline';

const MAGIC = Buffer.from('HTRK');
export const FIRST_VERSION_REQUEST = Buffer.concat([MAGIC, u16(1)]);
const DEFAULT_UDP_PORT = 5499;
const PART_BYTES = 8192;

/** What a server says about itself. Each text has at most 255 bytes. */
export interface Advertised {
  port: number;
  userCount: number;
  name: Buffer;
  description: Buffer;
}

export interface Registration extends Advertised {
  passId: number;
  login?: Buffer;
  password: Buffer;
}

export interface TrackerAddress {
  host: string;
  port: number;
  login?: string;
  password: string;
}

export function parseTrackerAddress(text: string): TrackerAddress | undefined {
  const [, login, password = '', host, port = DEFAULT_UDP_PORT] =
    /^(?:(?:([^:]*):)?(.*)@)?([\w.-]+)(?::(\d+))?$/.exec(text) ?? [];
  return host && Number(port) >= 1 && Number(port) <= MAX_U16
    ? { host, port: Number(port), login, password }
    : undefined;
}

const numbersOf = ({ port, userCount }: Advertised): Buffer[] => [u16(port), u16(Math.min(userCount, MAX_U16)), u16(0)];

export function encodeRegistration(registration: Registration): Buffer {
  const { passId, name, description, login, password } = registration;
  const texts = [name, description, ...(login ? [login] : []), password];
  return Buffer.concat([u16(1), ...numbersOf(registration), u32(passId), ...texts.map(sized8)]);
}

/** Parses a server's datagram. After the description comes nothing, a password, or a login and a password. */
export function parseRegistration(datagram: Buffer): Registration {
  const reader = new ByteReader(datagram);
  const [version, port, userCount, , passId] = [reader.u16(), reader.u16(), reader.u16(), reader.u16(), reader.u32()];
  if (version !== 1 || port === 0) throw malformed('That is not a registration');
  const text = (): Buffer => reader.bytes(reader.u8());
  const [name, description] = [text(), text()];
  const first = reader.remaining > 0 ? text() : Buffer.alloc(0);
  const credentials = reader.remaining > 0 ? { login: first, password: text() } : { password: first };
  return { port, userCount, passId, name, description, ...credentials };
}

/**
 * Returns the size of the list request that begins with `start`, or undefined if more bytes are needed to tell. In
 * version 2 a login and a password follow the header, each behind its length.
 */
export function sizeOfRequest(start: Buffer): number | undefined {
  if (start.length < 6) return undefined;
  const version = start.readUInt16BE(4);
  if (!start.subarray(0, 4).equals(MAGIC) || (version !== 1 && version !== 2))
    throw malformed('This is a Hotline tracker');
  if (version === 1) return 6;
  const passwordAt = 7 + (start[6] ?? 0);
  const passwordBytes = start[passwordAt];
  return passwordBytes === undefined ? undefined : passwordAt + 1 + passwordBytes;
}

/** Encodes the list in parts. Each begins with how many servers there are in all, and how many of them it holds. */
export function encodeList(version: number, servers: (Advertised & { address: string })[]): Buffer[] {
  const records = servers.map((server) =>
    Buffer.concat([ipv4Bytes(server.address), ...numbersOf(server), sized8(server.name), sized8(server.description)]),
  );
  const parts = records.length > 0 ? inGroups(records, PART_BYTES) : [[]];
  const encodePart = (part: Buffer[]): Buffer => {
    const body = Buffer.concat([u16(servers.length), u16(part.length), ...part]);
    return Buffer.concat([u16(1), sized16(body)]);
  };
  return [Buffer.concat([MAGIC, u16(version)]), ...parts.map(encodePart)];
}
