// Each datagram holds one message, laid out as Ada's stream attributes write it with GNAT on x86.

import { ByteReader, ipv4Bytes, malformed, type Remote, type TextEncoding, u8, u16, u32le } from '@partyline/edge-kit';

const KINDS = ['init', 'welcome', 'writer', 'server', 'logout', 'ack'] as const;
const ADDRESS_TAG = 'LOWER_LAYER.INET.UDP.UNI.ADDRESS';

/** Sequence numbers count modulo `Integer'Last`. */
export const MODULUS = 2 ** 31 - 1;
/** The most bytes that nick and text may take together, so that a message fits the clients' buffer of 1024 bytes. */
export const MAX_CONTENT_BYTES = 956;

/**
 * A client reads Welcome at `welcomeTo`, and everything else at `from`, which the specification calls its handler end
 * point. In the server's messages, `from` is the server's end point.
 */
export type Message =
  | { kind: 'init'; welcomeTo: Remote; from: Remote; nick: string }
  | { kind: 'welcome'; accepted: boolean }
  | { kind: 'writer' | 'server'; from: Remote; seq: number; nick: string; text: string }
  | { kind: 'logout'; from: Remote; seq: number; nick: string }
  | { kind: 'ack'; from: Remote; seq: number };

class AdaReader extends ByteReader {
  constructor(
    datagram: Buffer,
    private readonly encoding: TextEncoding,
  ) {
    super(datagram, 'little');
  }

  string(): string {
    const [first, last] = [this.u32() | 0, this.u32() | 0];
    return this.encoding.decode(this.bytes(Math.max(0, last - first + 1)));
  }

  endPoint(): Remote {
    if (this.u8() !== 1 || this.string() !== ADDRESS_TAG) throw malformed('That is not a UDP end point');
    return { address: this.bytes(4).join('.'), port: this.bytes(2).readUInt16BE() };
  }

  seq(): number {
    const seq = this.u32();
    if (seq >= MODULUS) throw malformed('That is not a sequence number');
    return seq;
  }
}

export class Codec {
  constructor(readonly encoding: TextEncoding) {}

  decode(datagram: Buffer): Message {
    const reader = new AdaReader(datagram, this.encoding);
    const kind = KINDS[reader.u8()];
    switch (kind) {
      case 'init':
        return { kind, welcomeTo: reader.endPoint(), from: reader.endPoint(), nick: reader.string() };
      case 'welcome':
        return { kind, accepted: reader.u8() === 1 };
      case 'writer':
      case 'server':
        return { kind, from: reader.endPoint(), seq: reader.seq(), nick: reader.string(), text: reader.string() };
      case 'logout':
        return { kind, from: reader.endPoint(), seq: reader.seq(), nick: reader.string() };
      case 'ack':
        return { kind, from: reader.endPoint(), seq: reader.seq() };
      default:
        throw malformed('There is no such type of message');
    }
  }

  encode(message: Message): Buffer {
    const fields = [u8(KINDS.indexOf(message.kind))];
    if ('accepted' in message) fields.push(u8(Number(message.accepted)));
    if ('welcomeTo' in message) fields.push(...this.#endPoint(message.welcomeTo));
    if ('from' in message) fields.push(...this.#endPoint(message.from));
    if ('seq' in message) fields.push(u32le(message.seq));
    if ('nick' in message) fields.push(...this.#string(message.nick));
    if ('text' in message) fields.push(...this.#string(message.text));
    return Buffer.concat(fields);
  }

  #string(text: string): Buffer[] {
    const bytes = this.encoding.encode(text);
    return [u32le(1), u32le(bytes.length), bytes];
  }

  #endPoint({ address, port }: Remote): Buffer[] {
    return [u8(1), ...this.#string(ADDRESS_TAG), ipv4Bytes(address), u16(port)];
  }
}
