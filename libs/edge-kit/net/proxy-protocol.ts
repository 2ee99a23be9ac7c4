// Reads the header in which a balancer passes on a client's address: HAProxy's PROXY protocol, versions 1 and 2.

import { isIP, type Socket, SocketAddress } from 'node:net';
import { plainAddress } from '@partyline/runtime';
import { ByteReader } from '../wire/binary.ts';
import { malformed } from '../wire/decoder.ts';
import type { Addresses } from './connection.ts';

const V1_START = Buffer.from('PROXY ');
const V1_MAX_BYTES = 107;
const V2_START = Buffer.from('0d0a0d0a000d0a515549540a', 'hex');
const V2_FIXED_BYTES = 16;
const V2_PROXY_COMMAND = 0x21;
const V2_ADDRESS_BYTES: Record<number, number> = { 1: 4, 2: 16 };

export interface ProxyHeader {
  size: number;
  /** The client's addresses. They are absent when the balancer connects on its own behalf, as in a health check. */
  addresses?: Addresses;
}

/** Returns the header at the start of `bytes`, or undefined while it is incomplete. Throws if it is not a header. */
export function parseProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const begins = (start: Buffer): boolean => bytes.subarray(0, start.length).equals(start.subarray(0, bytes.length));
  if (begins(V2_START)) return parseVersion2(bytes);
  if (begins(V1_START)) return parseVersion1(bytes);
  throw malformed('Expected a PROXY protocol header');
}

function parseVersion1(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf('\r\n');
  if (end < 0 && bytes.length < V1_MAX_BYTES) return undefined;
  const [, family, from = '', to = '', ...ports] = bytes.toString('latin1', 0, Math.max(end, 0)).split(' ');
  if (family === 'UNKNOWN') return { size: end + 2 };
  const [port, localPort] = ports.map(Number);
  if (!isIP(from) || !isIP(to) || !port || !localPort) throw malformed('The PROXY protocol header is malformed');
  return { size: end + 2, addresses: { address: plainAddress(from), port, localAddress: plainAddress(to), localPort } };
}

function parseVersion2(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2_FIXED_BYTES) return undefined;
  const size = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  if (bytes.length < size) return undefined;
  const addressBytes = V2_ADDRESS_BYTES[bytes.readUInt8(13) >> 4];
  if (bytes.readUInt8(12) !== V2_PROXY_COMMAND || !addressBytes) return { size };
  const reader = new ByteReader(bytes.subarray(V2_FIXED_BYTES, size));
  const address = addressText(reader.bytes(addressBytes));
  const localAddress = addressText(reader.bytes(addressBytes));
  return { size, addresses: { address, localAddress, port: reader.u16(), localPort: reader.u16() } };
}

function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return plainAddress(new SocketAddress({ address, family: 'ipv6' }).address);
}

/**
 * Takes the header off a new socket and leaves the rest to be read. `then` gets no header if the socket begins with
 * something else. A socket that stays silent is destroyed.
 */
export function readProxyHeader(socket: Socket, timeoutMs: number, then: (header?: ProxyHeader) => void): void {
  let bytes = Buffer.alloc(0);
  const giveUp = (): unknown => socket.destroy();
  const timer = setTimeout(giveUp, timeoutMs).unref();
  const onReadable = (): void => {
    for (let chunk = socket.read(); chunk !== null; chunk = socket.read()) bytes = Buffer.concat([bytes, chunk]);
    let header: ProxyHeader | undefined;
    try {
      header = parseProxyHeader(bytes);
      if (!header) return;
    } catch {
      header = undefined;
    }
    clearTimeout(timer);
    socket.off('readable', onReadable).off('end', giveUp);
    const rest = bytes.subarray(header?.size ?? 0);
    if (rest.length > 0) socket.unshift(rest);
    // The stream notices only on the next tick that its 'readable' listener is gone.
    process.nextTick(then, header);
  };
  socket.on('readable', onReadable).on('end', giveUp);
}
