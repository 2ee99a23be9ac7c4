// A client's part in a file transfer, after Jonathan Clark's "On Sending Files via OSCAR".

import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { hex, Wire } from '@partyline/testkit';
import {
  type AimUser,
  bytes,
  long,
  named,
  SEND_FILE,
  type Snac,
  short,
  sized,
  type Tlvs,
  tlv,
  tlvsIn,
} from './oscar-raw.ts';

export const LOOPBACK = hex('7f000001');
export const READY = hex('000A 044A 0005 0000 0000 0220');
export const proxyError = (code: number): Buffer => bytes(hex('000C 044A 0001 0000 0000 0220'), short(code));

export function rendezvous(user: AimUser, to: string, cookie: Buffer, step: number, ...tlvs: Buffer[]): Promise<Snac> {
  return user.icbm(to, 2, tlv(5, short(step), cookie, SEND_FILE, ...tlvs), cookie);
}

export async function nextRendezvous(
  user: AimUser,
): Promise<{ from: string; step: number; cookie: Buffer; tlvs: Tlvs }> {
  const { from, tlvs } = await user.nextMessage(2);
  const block = tlvs[5] ?? bytes();
  return { from, step: block.readUInt16BE(), cookie: block.subarray(2, 10), tlvs: tlvsIn(block.subarray(26)) };
}

export const numbered = (number: number): Buffer => tlv(0x0a, short(number));
export const atPort = (port: number): Buffer => bytes(tlv(2, LOOPBACK), tlv(3, LOOPBACK), tlv(5, short(port)));
export const atProxy = (port: number): Buffer => bytes(tlv(2, LOOPBACK), tlv(5, short(port)), tlv(0x10));
export const NOWHERE = bytes(tlv(2, long(0)), tlv(0x16, hex('ffffffff')), tlv(3, long(0)));
export const aboutFile = (name: string, size: number): Buffer => tlv(0x2711, hex('0001 0001'), long(size), name, '\0');
export const portIn = (tlvs: Tlvs): number => tlvs[5]?.readUInt16BE() ?? 0;

export function proxyRequest(name: string, cookie: Buffer, port?: number): Buffer {
  const command = port === undefined ? 2 : 4;
  const check = port === undefined ? '' : short(port);
  return sized(hex('044A'), short(command), hex('0000 0000 0000'), named(name), check, cookie, tlv(1, SEND_FILE));
}

export async function openAtProxy(user: AimUser, cookie: Buffer): Promise<{ wire: Wire; port: number }> {
  const wire = await Wire.connect(user.port);
  wire.write(proxyRequest(user.name, cookie));
  await expectBytes(wire, hex('0010 044A 0003 0000 0000 0220'));
  const port = (await wire.bytes(2)).readUInt16BE();
  await expectBytes(wire, LOOPBACK);
  return { wire, port };
}

export async function joinAtProxy(user: AimUser, cookie: Buffer, port: number): Promise<Wire> {
  const wire = await Wire.connect(user.port);
  wire.write(proxyRequest(user.name, cookie, port));
  return expectBytes(wire, READY);
}

export async function expectBytes(wire: Wire, expected: Buffer): Promise<Wire> {
  const got = await wire.bytes(expected.length);
  if (!got.equals(expected)) throw new Error(`Expected ${expected.toString('hex')}, got ${got.toString('hex')}`);
  return wire;
}

/** Listens for one connection. */
export async function listenOnce(): Promise<{ port: number; caller: Promise<Wire> }> {
  const server = createServer().listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  const caller = once(server, 'connection').then(([socket]) => {
    server.close();
    return new Wire(socket);
  });
  return { port: (server.address() as AddressInfo).port, caller };
}

/** Returns the OFT checksum, which subtracts each 16-bit word from FFFF with the borrow wrapping round. */
export function checksum(data: Buffer): number {
  let sum = 0xffff;
  for (const [index, byte] of data.entries()) {
    sum -= index % 2 ? byte : byte << 8;
    if (sum < 0) sum += 0xffff;
  }
  return sum * 0x1_0000;
}

function oftHeader(type: number, name: string, data: Buffer, had: Buffer, filesLeft = 1): Buffer {
  const header = Buffer.alloc(256);
  bytes('OFT2', short(256), short(type)).copy(header);
  bytes(short(filesLeft), short(filesLeft), hex('0001 0001'), long(data.length), long(data.length)).copy(header, 20);
  header.writeUInt32BE(checksum(data), 40);
  bytes(long(had.length), long(checksum(had))).copy(header, 60);
  header.writeUInt16BE(3, 188);
  header.write(name, 192, 'latin1');
  return header;
}

async function nextHeader(wire: Wire, ...types: number[]): Promise<Buffer> {
  const header = await wire.frame((unread) => (unread.length < 6 ? undefined : unread.readUInt16BE(4)));
  if (!types.includes(header.readUInt16BE(6))) throw new Error(`Unexpected OFT type ${header.toString('hex', 6, 8)}`);
  return header;
}

/** Offers a file, and returns the offset at which both sides agree to begin. */
export async function prompt(wire: Wire, name: string, data: Buffer, filesLeft = 1): Promise<number> {
  wire.write(oftHeader(0x0101, name, data, bytes(), filesLeft));
  const answer = await nextHeader(wire, 0x0202, 0x0205);
  if (answer.readUInt16BE(6) === 0x0202) return 0;
  const claimed = data.subarray(0, answer.readUInt32BE(60));
  const agreed = checksum(claimed) === answer.readUInt32BE(64) ? claimed : bytes();
  wire.write(oftHeader(0x0106, name, data, agreed, filesLeft));
  await nextHeader(wire, 0x0207);
  return agreed.length;
}

/** Sends a file, and returns the offset from which it was sent. */
export async function sendOver(wire: Wire, name: string, data: Buffer, filesLeft = 1): Promise<number> {
  const start = await prompt(wire, name, data, filesLeft);
  wire.write(data.subarray(start));
  await nextHeader(wire, 0x0204);
  return start;
}

/** Receives a file. `had` is the part that an earlier attempt received. */
export async function receiveOver(wire: Wire, had = bytes()): Promise<{ name: string; data: Buffer; start: number }> {
  const header = await nextHeader(wire, 0x0101);
  const answer = (type: number): void =>
    wire.write(
      bytes(
        header.subarray(0, 6),
        short(type),
        header.subarray(8, 60),
        long(had.length),
        long(checksum(had)),
        header.subarray(68),
      ),
    );
  answer(had.length > 0 ? 0x0205 : 0x0202);
  const start = had.length > 0 ? (await nextHeader(wire, 0x0106)).readUInt32BE(60) : 0;
  if (had.length > 0) answer(0x0207);
  const data = bytes(had.subarray(0, start), await wire.bytes(header.readUInt32BE(32) - start));
  if (checksum(data) !== header.readUInt32BE(40)) throw new Error('The checksum is wrong');
  answer(0x0204);
  const spelled = Buffer.from(header.subarray(192));
  const name = header.readUInt16BE(188) === 2 ? spelled.swap16().toString('utf16le') : spelled.toString('latin1');
  return { name: name.split('\0')[0] ?? '', data, start };
}
