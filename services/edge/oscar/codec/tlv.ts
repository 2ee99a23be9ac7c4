// Type-length-value fields.

import { ByteReader, sized16, u16 } from '@partyline/edge-kit';

export const EMPTY = Buffer.alloc(0);

/** A number is two bytes and a string is UTF-8. A field whose value is undefined is left out. */
export type Field = readonly [type: number, value: Buffer | string | number | undefined];

/** In the order of the wire. */
export type Tlvs = Map<number, Buffer>;

/** Where a type is repeated, the first one counts. */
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

/** Undefined where the field is missing or is not one, two or four bytes long. */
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
