// FLAP, which is OSCAR's framing, and the SNACs (requests, replies and notifications) that its second channel carries.

import { ByteReader, inGroups, malformed, SizedDecoder, sized16, u8, u16, u32 } from '@partyline/edge-kit';
import { join, readTlvs, type Tlvs } from './tlv.ts';

export const FLAP_MARK = 0x2a;
export const Channel = { hello: 1, snac: 2, goodbye: 4 } as const;
export const FLAP_VERSION = u32(1);
export const MORE_FOLLOWS = 0x0001;

const HEADER_BYTES = 6;
const MAX_LIST_BYTES = 7000;
const HAS_PREAMBLE = 0x8000;
/** The request id of a SNAC that answers no request. Clients number their own requests below it. */
const UNSOLICITED_ID = 0x8000_0000;

export interface Snac {
  kind: 'snac';
  type: number;
  requestId: number;
  body: Buffer;
}

export type Frame = { kind: 'hello'; tlvs: Tlvs } | Snac | { kind: 'goodbye' } | { kind: 'keep-alive' };

function sizeOf(start: Buffer): number | undefined {
  if (start[0] !== FLAP_MARK) throw malformed('This port speaks OSCAR');
  return start.length < HEADER_BYTES ? undefined : HEADER_BYTES + start.readUInt16BE(4);
}

function parse(frame: Buffer): Frame {
  const reader = new ByteReader(frame.subarray(HEADER_BYTES));
  switch (frame[1]) {
    case Channel.hello:
      reader.bytes(FLAP_VERSION.length);
      return { kind: 'hello', tlvs: readTlvs(reader) };
    case Channel.snac: {
      const [type, flags, requestId] = [reader.u32(), reader.u16(), reader.u32()];
      if (flags & HAS_PREAMBLE) reader.bytes(reader.u16());
      return { kind: 'snac', type, requestId, body: reader.rest() };
    }
    case Channel.goodbye:
      return { kind: 'goodbye' };
    default:
      return { kind: 'keep-alive' };
  }
}

export function flapDecoder(): SizedDecoder<Frame> {
  return new SizedDecoder(sizeOf, parse);
}

export function encodeFlap(channel: number, sequence: number, payload: Buffer): Buffer {
  return join(u8(FLAP_MARK), u8(channel), u16(sequence), sized16(payload));
}

export function encodeSnac(type: number, body: Buffer, requestId = UNSOLICITED_ID, flags = 0): Buffer {
  return join(u32(type), u16(flags), u32(requestId), body);
}

export function familyOf(type: number): number {
  return type >>> 16;
}

export function typeOf(family: number, subtype: number): number {
  return family * 0x1_0000 + subtype;
}

/** Groups the entries of a long list so that each group fits one frame that old clients can take. */
export function inFrames(entries: Buffer[]): Buffer[][] {
  return inGroups(entries, MAX_LIST_BYTES);
}
