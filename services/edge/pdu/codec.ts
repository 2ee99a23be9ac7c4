// Encodes and decodes the PDUs (protocol data units) between a client and a chat server, in both directions.

import { type Decoder, malformed, plainText, SizedDecoder, splitText, u16, u32, utf8 } from '@partyline/edge-kit';
import { padded, paddedLength, WORD, WordReader } from './words.ts';

const OP = { mess: 10, quit: 11, join: 12, pjoin: 16, pleave: 17, participants: 19 } as const;
const MESS_HEADER = 12;
const CHECKSUM_AT = 3;

export const MAX_TEXT_BYTES = 65_535;
export const MAX_PARTICIPANTS = 255;

/** Times are in seconds since 1970. */
export type Pdu =
  | { kind: 'join'; name: string }
  | { kind: 'participants'; names: string[] }
  /** The name is empty in a MESS from a client, and in a system message from the server. */
  | { kind: 'mess'; name: string; time: number; text: string }
  | { kind: 'pjoin' | 'pleave'; name: string; time: number }
  | { kind: 'quit' };

const sumOf = (bytes: Buffer): number => bytes.reduce((sum, byte) => sum + byte, 0);

/** Returns 255 minus the sum of the bytes, where 255 is subtracted from the sum whenever it exceeds 255. */
function checksum(pdu: Buffer): number {
  return 255 - (((sumOf(pdu) - 1) % 255) + 1);
}

function sizeOf(start: Buffer): number | undefined {
  if (!Object.values<number>(OP).includes(start.readUInt8(0))) throw malformed(`There is no operation ${start[0]}`);
  if (start.length < WORD) return undefined;
  switch (start[0]) {
    case OP.join:
      return WORD + paddedLength(start.readUInt8(1));
    case OP.participants:
      return WORD + paddedLength(start.readUInt16BE(2));
    case OP.pjoin:
    case OP.pleave:
      return 2 * WORD + paddedLength(start.readUInt8(1));
    case OP.mess:
      return start.length < 6
        ? undefined
        : MESS_HEADER + paddedLength(start.readUInt16BE(4)) + paddedLength(start.readUInt8(2));
    default:
      return WORD;
  }
}

function parseMess(frame: Buffer, reader: WordReader): Pdu {
  // COMPAT: some implementations write ff where the specification gives 00. Both make the sum a multiple of 255.
  if (sumOf(frame) % 255 !== 0) throw malformed('The checksum is wrong');
  reader.pad(1);
  const [nameLength, , textLength] = [reader.u8(), reader.u8(), reader.u16()];
  reader.pad(2);
  return { kind: 'mess', time: reader.u32(), text: reader.text(textLength), name: reader.text(nameLength) };
}

function parse(frame: Buffer): Pdu {
  const reader = new WordReader(frame);
  const op = reader.u8();
  if (op === OP.mess) return parseMess(frame, reader);
  const length = reader.u8();
  if (op === OP.participants) {
    return { kind: 'participants', names: utf8.decode(reader.paddedBytes(reader.u16())).split('\0').slice(0, length) };
  }
  reader.pad(2);
  if (op === OP.join) return { kind: 'join', name: reader.text(length) };
  if (op !== OP.quit)
    return { kind: op === OP.pjoin ? 'pjoin' : 'pleave', time: reader.u32(), name: reader.text(length) };
  if (length !== 0) throw malformed('Padding must be zero');
  return { kind: 'quit' };
}

export function decoder(): Decoder<Pdu> {
  return new SizedDecoder(sizeOf, parse);
}

export function encode(pdu: Pdu): Buffer {
  if (pdu.kind === 'quit') return Buffer.of(OP.quit, 0, 0, 0);
  if (pdu.kind === 'participants') {
    const names = Buffer.from(pdu.names.map((name) => `${name}\0`).join(''));
    return Buffer.concat([Buffer.of(OP.participants, pdu.names.length), u16(names.length), padded(names)]);
  }
  const name = Buffer.from(pdu.name);
  if (pdu.kind !== 'mess') {
    const time = pdu.kind === 'join' ? [] : [u32(pdu.time)];
    return Buffer.concat([Buffer.of(OP[pdu.kind], name.length, 0, 0), ...time, padded(name)]);
  }
  const text = Buffer.from(pdu.text);
  const header = [Buffer.of(OP.mess, 0, name.length, 0), u16(text.length), u16(0), u32(pdu.time)];
  const frame = Buffer.concat([...header, padded(text), padded(name)]);
  frame[CHECKSUM_AT] = checksum(frame);
  return frame;
}

export const seconds = (at: number): number => Math.floor(at / 1000);

/** Encodes a text as one MESS, or as several if it is too long for one. */
export function encodeText(name: string, text: string, at: number): Buffer {
  const parts = splitText(plainText(text), MAX_TEXT_BYTES);
  return Buffer.concat(parts.map((part) => encode({ kind: 'mess', name, time: seconds(at), text: part })));
}
