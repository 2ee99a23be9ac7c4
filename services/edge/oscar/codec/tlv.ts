// TLVs, the type-length-value fields of which most OSCAR structures consist.

import { ByteReader, sized16, u16 } from '@partyline/edge-kit';

export const EMPTY = Buffer.alloc(0);

/** A field to encode. A number takes two bytes, a string is UTF-8, and a field whose value is undefined is left out. */
export type Field = readonly [type: number, value: Buffer | string | number | undefined];

/** Decoded fields by type, in the order in which they arrived. */
export type Tlvs = Map<number, Buffer>;

/** Reads up to `count` fields. If a type is repeated, the first field of that type counts. */
export function readTlvs(source: ByteReader | Buffer, count = Number.POSITIVE_INFINITY): Tlvs {
  const reader = source instanceof ByteReader ? source : new ByteReader(source);
  const tlvs: Tlvs = new Map();
  for (let index = 0; index < count && reader.remaining > 0; index++) {
    const type = reader.u16();
    const value = reader.bytes(reader.u16());
    if (!tlvs.has(type)) tlvs.set(type, value);
  }
  return tlvs;
}

/** Returns a field's value as a number, or undefined if it is missing or is not one, two or four bytes long. */
export function numberIn(tlvs: Tlvs, type: number): number | undefined {
  const value = tlvs.get(type);
  return value && [1, 2, 4].includes(value.length) ? value.readUIntBE(0, value.length) : undefined;
}

function encodeFields(fields: Iterable<Field>): Buffer[] {
  return [...fields].flatMap(([type, value]) =>
    value === undefined ? [] : join(u16(type), sized16(typeof value === 'number' ? u16(value) : value)),
  );
}

export function encodeTlvs(fields: Iterable<Field>): Buffer {
  return Buffer.concat(encodeFields(fields));
}

export function encodeCountedTlvs(fields: Iterable<Field>): Buffer {
  const encoded = encodeFields(fields);
  return Buffer.concat([u16(encoded.length), ...encoded]);
}

export function join(...parts: Buffer[]): Buffer {
  return Buffer.concat(parts);
}
