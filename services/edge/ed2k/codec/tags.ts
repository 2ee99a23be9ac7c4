// Tags: the lists of typed, named values in which messages carry their optional fields.

import { type ByteReader, malformed, u8, u16le, u32le } from '@partyline/edge-kit';
import { type Dialect, decodeText, encodeText, HASH_BYTES, readList, readText, readU64, u64le } from './fields.ts';

export type TagName = number | string;
export type TagValue = number | string;

const TYPE = { hash: 1, text: 2, u32: 3, float: 4, flag: 5, flags: 6, blob: 7, u16: 8, u8: 9, shortBlob: 10, u64: 11 };
/** This bit of the type marks a compact tag, whose name is one byte with no length before it. */
const COMPACT = 0x80;
/** The type `SHORT_TEXT + n` marks a text of n bytes, with no length before it. */
const SHORT_TEXT = 0x10;
const LONGEST_SHORT_TEXT = 16;
const MIN_TAG_BYTES = 3;

const skip = (body: ByteReader, count: number): undefined => void body.bytes(count);

/** A reader for each type of value. Those for types that nothing here uses only skip the bytes. */
const VALUE_READERS: Record<number, (body: ByteReader) => TagValue | undefined> = {
  [TYPE.text]: readText,
  [TYPE.u8]: (body) => body.u8(),
  [TYPE.u16]: (body) => body.u16(),
  [TYPE.u32]: (body) => body.u32(),
  [TYPE.u64]: readU64,
  [TYPE.hash]: (body) => skip(body, HASH_BYTES),
  [TYPE.float]: (body) => skip(body, 4),
  [TYPE.flag]: (body) => skip(body, 1),
  [TYPE.flags]: (body) => skip(body, (body.u16() >> 3) + 1),
  [TYPE.blob]: (body) => skip(body, body.u32()),
  [TYPE.shortBlob]: (body) => skip(body, body.u8()),
};

export class Tags {
  readonly #values: Map<TagName, TagValue | undefined>;

  constructor(body: ByteReader) {
    this.#values = new Map(readList(body, MIN_TAG_BYTES, readTag));
  }

  text(name: TagName): string | undefined {
    const value = this.#values.get(name);
    return typeof value === 'string' ? value : undefined;
  }

  number(name: TagName): number | undefined {
    const value = this.#values.get(name);
    return typeof value === 'number' ? value : undefined;
  }
}

/** Reads a tag's name. A name of one byte is returned as a number, and a longer one as text in lower case. */
export function readTagName(body: ByteReader): TagName {
  const name = body.bytes(body.u16());
  return name.length === 1 ? name.readUInt8() : name.toString('latin1').toLowerCase();
}

function readTag(body: ByteReader): [TagName, TagValue | undefined] {
  const first = body.u8();
  const name = first & COMPACT ? body.u8() : readTagName(body);
  const type = first & ~COMPACT;
  const length = type - SHORT_TEXT;
  if (length >= 1 && length <= LONGEST_SHORT_TEXT) return [name, decodeText(body.bytes(length))];
  const readValue = VALUE_READERS[type];
  if (!readValue) throw malformed(`There is no tag of type ${type}`);
  return [name, readValue(body)];
}

function typedValue(value: TagValue, dialect: Dialect): [type: number, ...bytes: Buffer[]] {
  if (typeof value === 'string') {
    const bytes = encodeText(value, dialect);
    const short = dialect.compactTags && bytes.length >= 1 && bytes.length <= LONGEST_SHORT_TEXT;
    return short ? [SHORT_TEXT + bytes.length, bytes] : [TYPE.text, u16le(bytes.length), bytes];
  }
  if (value >= 2 ** 32) return [TYPE.u64, u64le(value)];
  if (value >= 2 ** 16 || !dialect.compactTags) return [TYPE.u32, u32le(value)];
  return value >= 2 ** 8 ? [TYPE.u16, u16le(value)] : [TYPE.u8, u8(value)];
}

/** Encodes a count and the tags. A tag whose value is undefined is left out. */
export function tagBytes(tags: [name: number, value: TagValue | undefined][], dialect: Dialect): Buffer {
  const encoded = tags.flatMap(([name, value]) => {
    if (value === undefined) return [];
    const [type, ...bytes] = typedValue(value, dialect);
    const head = dialect.compactTags ? Buffer.of(type | COMPACT, name) : Buffer.of(type, 1, 0, name);
    return Buffer.concat([head, ...bytes]);
  });
  return Buffer.concat([u32le(encoded.length), ...encoded]);
}
