// An eD2k client that shares no code with the edge. Its packets are laid out as aMule's are.

import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { inflateSync } from 'node:zlib';
import { eventually, hex, uniqueName, Wire } from '@partyline/testkit';

/** The high ID of a client at 127.0.0.1. */
export const LOOPBACK_ID = 0x0100007f;

function little(size: number): (value: number) => Buffer {
  return (value) => Buffer.from(new BigUint64Array([BigInt(value)]).buffer, 0, size);
}
export const [word, long, quad] = [little(2), little(4), little(8)];
export const text = (value: string): Buffer => Buffer.concat([word(Buffer.byteLength(value)), Buffer.from(value)]);
export const newHash = (): string => randomBytes(16).toString('hex');

/** Joins fields into one buffer. A field that is a string is read as hex. */
export const bytes = (...fields: (Buffer | string)[]): Buffer =>
  Buffer.concat(fields.map((field) => (typeof field === 'string' ? hex(field) : field)));

/** `code` is the protocol and the opcode, such as `e301`. */
export function packet(code: string, ...fields: (Buffer | string)[]): Buffer {
  const body = bytes(code.slice(2), ...fields);
  return bytes(code.slice(0, 2), long(body.length), body);
}

type Tags = Record<number, string | number>;

export function tags(values: Tags): Buffer {
  const encoded = Object.entries(values).map(([name, value]) =>
    typeof value === 'string'
      ? bytes('02 0100', Buffer.of(Number(name)), text(value))
      : bytes('03 0100', Buffer.of(Number(name)), long(value)),
  );
  return bytes(long(encoded.length), ...encoded);
}

export interface Entry {
  hash: string;
  id: number;
  port: number;
  tags: Tags;
}

/** Reads a count and that many descriptions of files. */
export function entriesOf(body: Buffer): Entry[] {
  let at = 0;
  const take = (count: number): Buffer => {
    at += count;
    return body.subarray(at - count, at);
  };
  const number = (size: number): number => take(size).readUIntLE(0, size);
  const tag = (): [number, string | number] => {
    const type = number(1);
    const name = number(type & 0x80 ? 1 : number(2));
    const kind = type & 0x7f;
    if (kind === 2 || kind > 0x10) return [name, take(kind === 2 ? number(2) : kind - 0x10).toString()];
    return [name, number(kind === 9 ? 1 : kind === 8 ? 2 : 4)];
  };
  return Array.from({ length: number(4) }, () => ({
    hash: take(16).toString('hex'),
    id: number(4),
    port: number(2),
    tags: Object.fromEntries(Array.from({ length: number(4) }, tag)),
  }));
}

export class PacketWire {
  constructor(readonly wire: Wire) {}

  static async connect(port: number, localAddress?: string): Promise<PacketWire> {
    return new PacketWire(await Wire.connect(port, localAddress));
  }

  send(code: string, ...fields: (Buffer | string)[]): void {
    this.wire.write(packet(code, ...fields));
  }

  async next(): Promise<{ code: string; body: Buffer; packed: boolean }> {
    const whole = await this.wire.frame((unread) => (unread.length < 5 ? undefined : 5 + unread.readUInt32LE(1)));
    const packed = whole[0] === 0xd4;
    const code = (packed ? 'e3' : whole.toString('hex', 0, 1)) + whole.toString('hex', 5, 6);
    return { code, body: packed ? inflateSync(whole.subarray(6)) : whole.subarray(6), packed };
  }

  /** Returns the body of the next packet, which must be of the wanted kind. */
  async expect(wanted: string): Promise<Buffer> {
    const { code, body } = await this.next();
    if (code !== wanted) throw new Error(`Expected ${wanted}, but got ${code} ${body.toString('latin1', 0, 200)}`);
    return body;
  }
}

/** Returns the fields of a hello from a client with compression, comments, Unicode and large files. */
export const helloFields = (userHash: string, id: number, port: number): Buffer =>
  bytes(userHash, long(id), word(port), tags({ 1: 'tester', 17: 60, 250: 0x10100010, 254: 0x10 }), '00000000 0000');

/** Opens a client's own port, which answers every hello. */
export async function listenAsClient(userHash: string): Promise<{ port: number; calls: PacketWire[]; close(): void }> {
  const calls: PacketWire[] = [];
  const server = createServer(async (socket) => {
    const call = new PacketWire(new Wire(socket));
    await call.expect('e301');
    call.send('e34c', helloFields(userHash, LOOPBACK_ID, port));
    calls.push(call);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const { port } = server.address() as AddressInfo;
  return { port, calls, close: () => void server.close() };
}

export interface TestFile {
  hash: string;
  name: string;
  size: number;
  partial?: boolean;
  tags?: Tags;
}

export class Ed2kClient extends PacketWire {
  readonly userHash = newHash();
  readonly nick = uniqueName('mule');
  /** The server's messages so far. */
  readonly messages: string[] = [];
  id = 0;
  port = 0;

  static override async connect(port: number): Promise<Ed2kClient> {
    return new Ed2kClient(await Wire.connect(port));
  }

  /** Logs in. Without `listening`, the client names no port and so gets a low ID. */
  async logIn({ listening = true, flags = 0x11d } = {}): Promise<this> {
    const own = listening ? await listenAsClient(this.userHash) : undefined;
    try {
      this.sendLogin(own?.port ?? 0, flags);
      this.id = (await this.expect('e340')).readUInt32LE();
    } finally {
      own?.close();
    }
    await this.expect('e341');
    return this;
  }

  sendLogin(port: number, flags = 0x11d): void {
    this.port = port;
    this.send('e301', this.userHash, long(0), word(port), tags({ 1: this.nick, 17: 60, 32: flags }));
  }

  /** Returns the next packet. Server messages are kept aside, and the status that comes every minute is skipped. */
  override async next(): ReturnType<PacketWire['next']> {
    for (;;) {
      const next = await super.next();
      if (next.code === 'e338') this.messages.push(next.body.toString('utf8', 2));
      else if (next.code !== 'e334') return next;
    }
  }

  offer(...files: TestFile[]): void {
    const entries = files.map(({ hash, name, size, partial, ...file }) => {
      const high: Tags = size >= 2 ** 32 ? { 58: Math.floor(size / 2 ** 32) } : {};
      return bytes(
        hash,
        (partial ? 'fc' : 'fb').repeat(6),
        tags({ 1: name, 2: size % 2 ** 32, ...high, ...file.tags }),
      );
    });
    this.send('e315', long(files.length), ...entries);
  }

  async search(...tree: (Buffer | string)[]): Promise<Entry[]> {
    this.send('e316', ...tree);
    return entriesOf(await this.expect('e333'));
  }

  async sources(hash: string, ...size: Buffer[]): Promise<{ id: number; port: number }[]> {
    this.send('e319', hash, ...size);
    const body = await this.expect('e342');
    return Array.from({ length: body.readUInt8(16) }, (_, index) => ({
      id: body.readUInt32LE(17 + 6 * index),
      port: body.readUInt16LE(21 + 6 * index),
    }));
  }
}

export const keyword = (words: string): Buffer => bytes('01', text(words));

/** Sends datagrams from one socket, and returns the first that comes back. */
export async function askOverUdp(port: number, ...datagrams: Buffer[]): Promise<Buffer> {
  const socket = createSocket('udp4');
  const replies: Buffer[] = [];
  socket.on('message', (reply) => replies.push(reply));
  for (const datagram of datagrams) socket.send(datagram, port, '127.0.0.1');
  try {
    return await eventually(() => replies[0] ?? Promise.reject(new Error('No datagram came back')));
  } finally {
    socket.close();
  }
}
