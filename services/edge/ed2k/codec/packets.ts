// The envelope of every TCP message: protocol (1), size (4), opcode (1), body. The size counts the opcode.

import { deflateSync, inflateSync } from 'node:zlib';
import { ByteReader, type Decoder, frameTooLarge, malformed, SizedDecoder, u8, u32le } from '@partyline/edge-kit';
import { isRefusal, Refusal } from '@partyline/model';
import { errorCode } from '@partyline/runtime';

export const EDONKEY = 0xe3;
export const EMULE = 0xc5;
const PACKED = 0xd4;
const HEADER_BYTES = 5;

/** A parser for each message, keyed by protocol byte and opcode: `0xe301` is a login. */
export type Parsers<Message> = Record<number, (body: ByteReader) => Message>;

/** A packet that could not be parsed. Its size was known, so the connection can go on with the next one. */
export interface Unreadable {
  kind: 'unreadable';
  refusal: Refusal;
}

export function packet(code: number, ...fields: Buffer[]): Buffer {
  const size = fields.reduce((sum, { length }) => sum + length, 1);
  return Buffer.concat([u8(code >> 8), u32le(size), u8(code & 0xff), ...fields]);
}

/** Returns the packet with its body compressed, or unchanged if that would not make it shorter. */
export function packed(plain: Buffer): Buffer {
  const body = deflateSync(plain.subarray(HEADER_BYTES + 1), { level: 1 });
  const result = packet((PACKED << 8) | plain.readUInt8(HEADER_BYTES), body);
  return result.length < plain.length ? result : plain;
}

export function parse<Message>(parsers: Parsers<Message>, code: number, body: Buffer): Message | Unreadable {
  try {
    const parser = parsers[code];
    if (!parser) throw new Refusal('unsupported', `The message 0x${code.toString(16)} is not supported`);
    return parser(new ByteReader(body, 'little'));
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { kind: 'unreadable', refusal: error };
  }
}

function sizeOf(start: Buffer): number | undefined {
  if (![EDONKEY, EMULE, PACKED].includes(start.readUInt8(0))) {
    throw malformed('That is not an eD2k packet. This server does not speak the obfuscated protocol');
  }
  if (start.length < HEADER_BYTES) return undefined;
  if (start.readUInt32LE(1) === 0) throw malformed('A packet needs an opcode');
  return HEADER_BYTES + start.readUInt32LE(1);
}

function inflate(body: Buffer, maxBytes: number): Buffer {
  try {
    return inflateSync(body, { maxOutputLength: maxBytes });
  } catch (error) {
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw frameTooLarge(maxBytes);
    throw malformed('A compressed packet does not hold zlib data');
  }
}

export class PacketDecoder<Message> implements Decoder<Message | Unreadable> {
  readonly #packets = new SizedDecoder(sizeOf, (bytes) => bytes);

  /**
   * A compressed packet does not name its protocol, so `packedProtocol` does: it is eDonkey on the way to a server, and
   * eMule between clients.
   */
  constructor(
    private readonly parsers: Parsers<Message>,
    private readonly packedProtocol: number,
  ) {}

  get unread(): number {
    return this.#packets.unread;
  }

  push(chunk: Buffer): void {
    this.#packets.push(chunk);
  }

  next(maxBytes: number): Message | Unreadable | undefined {
    const bytes = this.#packets.next(maxBytes);
    if (!bytes) return undefined;
    const [protocol, opcode] = [bytes.readUInt8(0), bytes.readUInt8(HEADER_BYTES)];
    const body = bytes.subarray(HEADER_BYTES + 1);
    if (protocol !== PACKED) return parse(this.parsers, (protocol << 8) | opcode, body);
    return parse(this.parsers, (this.packedProtocol << 8) | opcode, inflate(body, maxBytes));
  }
}
