// The description of a file, as it appears in offers, search results and a client's list of shared files.

import { type ByteReader, clip, firstThatFit, oneLine, u32le } from '@partyline/edge-kit';
import type { Offer } from '@partyline/model';
import { type Contact, contactBytes, type Dialect, HASH_BYTES, hashBytes, readHash, readList } from './fields.ts';
import { type TagName, Tags, tagBytes } from './tags.ts';

const TAG = { name: 0x01, size: 0x02, extension: 0x04, sources: 0x15, completeSources: 0x30, sizeHigh: 0x3a };
const TEXT_ATTRIBUTES = { type: 0x03, artist: 0xd0, album: 0xd1, title: 0xd2, codec: 0xd5 };
const NUMBER_ATTRIBUTES = { length: 0xd3, bitrate: 0xd4, rating: 0xf7 };
const ATTRIBUTES = { ...TEXT_ATTRIBUTES, ...NUMBER_ATTRIBUTES };

/** An offer has this value in place of the owner's ID when the owner has only part of the file. */
const PARTIAL_FILE = 0xfcfcfcfc;
const MIN_ENTRY_BYTES = HASH_BYTES + 10;
const MAX_NAME_BYTES = 765;
const MAX_ATTRIBUTE_BYTES = 128;
/** The largest file that eMule's hash sets and part numbers can describe. */
const MAX_FILE_BYTES = 256 * 2 ** 30;

export interface ListedFile extends Omit<Offer, 'complete'> {
  owner: Contact;
  sources?: number;
  completeSources?: number;
}

/** Returns the index's name for the field that a tag stands for. Older clients send a media tag's name as text. */
export function fieldOf(name: TagName): string {
  return Object.entries({ ...TAG, ...ATTRIBUTES }).find(([, tag]) => tag === name)?.[0] ?? String(name);
}

/** Returns the seconds in a length such as `3:25` or `1:03:25`, which is the form that older clients send. */
function secondsOf(text = ''): number | undefined {
  if (!/^\d{1,3}(:\d\d){1,2}$/.test(text)) return undefined;
  return text.split(':').reduce((seconds, part) => 60 * seconds + Number(part), 0);
}

function attributesOf(tags: Tags): Offer['attributes'] {
  const attributes: Offer['attributes'] = {};
  for (const [field, tag] of Object.entries(TEXT_ATTRIBUTES)) {
    const text = tags.text(tag) ?? tags.text(field);
    if (text) attributes[field] = clip(oneLine(text), MAX_ATTRIBUTE_BYTES);
  }
  for (const [field, tag] of Object.entries(NUMBER_ATTRIBUTES)) {
    const number = tags.number(tag) ?? tags.number(field) ?? secondsOf(tags.text(field));
    if (number && number < 2 ** 32) attributes[field] = number;
  }
  return attributes;
}

function readOffer(body: ByteReader): Offer | undefined {
  const hash = readHash(body);
  // The owner is always the sender, whatever ID and port the offer claims.
  const [id, _port] = [body.u32(), body.u16()];
  const tags = new Tags(body);
  const name = clip(oneLine(tags.text(TAG.name) ?? ''), MAX_NAME_BYTES);
  const size = (tags.number(TAG.size) ?? 0) + (tags.number(TAG.sizeHigh) ?? 0) * 2 ** 32;
  if (name.trim() === '' || size === 0 || size > MAX_FILE_BYTES) return undefined;
  return { hash, size, name, complete: id !== PARTIAL_FILE, attributes: attributesOf(tags) };
}

export function readOffers(body: ByteReader): { offers: Offer[]; unusable: number } {
  const entries = readList(body, MIN_ENTRY_BYTES, readOffer);
  const offers = entries.filter((offer) => offer !== undefined);
  return { offers, unusable: entries.length - offers.length };
}

export function fileBytes(file: ListedFile, dialect: Dialect): Buffer {
  const attributes = Object.entries(ATTRIBUTES).map(([field, tag]): [number, string | number | undefined] => [
    tag,
    file.attributes[field],
  ]);
  const tags = tagBytes(
    [
      [TAG.name, file.name],
      [TAG.size, file.size % 2 ** 32],
      [TAG.sizeHigh, Math.floor(file.size / 2 ** 32) || undefined],
      [TAG.sources, file.sources],
      [TAG.completeSources, file.completeSources],
      ...attributes,
    ],
    dialect,
  );
  return Buffer.concat([hashBytes(file.hash), contactBytes(file.owner), tags]);
}

/** Encodes a count, followed by as many of the files as fit in `maxBytes`. */
export function fileListBytes(files: Iterable<ListedFile>, dialect: Dialect, maxBytes: number): Buffer {
  const entries = firstThatFit(files, maxBytes, (file) => fileBytes(file, dialect));
  return Buffer.concat([u32le(entries.length), ...entries]);
}
