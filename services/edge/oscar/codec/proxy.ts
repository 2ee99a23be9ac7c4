// The frames that a client and the file proxy exchange before the proxy begins to copy bytes.

import { ByteReader, malformed, sized16, u16, u32 } from '@partyline/edge-kit';
import { COOKIE_BYTES } from './messages.ts';
import { readName } from './names.ts';
import { EMPTY, join } from './tlv.ts';

export const ProxyError = { badRequest: 0x0d, requestTimedOut: 0x10, acceptTimedOut: 0x1a } as const;

const Command = { error: 1, open: 2, acknowledge: 3, join: 4, ready: 5 } as const;
const VERSION = 0x044a;
const FROM_SERVER = 0x0220;
const MAX_FRAME_BYTES = 512;

/**
 * A request to the proxy. `open` is the protocol's "Initialize Send", and `join` its "Initialize Receive". The end that
 * comes first opens, whichever way the file then goes.
 */
export type ProxyRequest =
  { kind: 'open'; name: string; cookie: Buffer } | { kind: 'join'; name: string; cookie: Buffer; port: number };

/** Returns the size of a frame's body, given the two length bytes that precede it. */
export function proxyBodySize(length: Buffer): number {
  if (length.readUInt16BE() > MAX_FRAME_BYTES) throw malformed('That is no proxy request');
  return length.readUInt16BE();
}

export function parseProxyRequest(body: Buffer): ProxyRequest {
  const reader = new ByteReader(body);
  const [version, command, _unknown, _flags] = [reader.u16(), reader.u16(), reader.u32(), reader.u16()];
  if (version !== VERSION) throw malformed('That is no proxy request');
  const name = readName(reader);
  if (command === Command.open) return { kind: 'open', name, cookie: reader.bytes(COOKIE_BYTES) };
  if (command === Command.join) return { kind: 'join', name, port: reader.u16(), cookie: reader.bytes(COOKIE_BYTES) };
  throw malformed('That is no proxy request');
}

function encode(command: number, data: Buffer): Buffer {
  return sized16(join(u16(VERSION), u16(command), u32(0), u16(FROM_SERVER), data));
}

export const PROXY_READY = encode(Command.ready, EMPTY);

export function encodeProxyError(code: number): Buffer {
  return encode(Command.error, u16(code));
}

export function encodeProxyAcknowledge(port: number, address: Buffer): Buffer {
  return encode(Command.acknowledge, join(u16(port), address));
}
