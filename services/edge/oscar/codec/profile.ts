// Profiles, away messages and capabilities, as a client sets them and asks for them.

import { ByteReader, type TextEncoding } from '@partyline/edge-kit';
import { readName } from './names.ts';
import { charsetNamed, decodeText, type EncodedText, mediaType } from './text.ts';
import { encodeTlvs, type Field, join, readTlvs } from './tlv.ts';
import { encodeUserInfo, type UserInfo } from './user-info.ts';

/** The tags of a profile's fields. A text's own tag is one higher than the tag of its media type. */
const Tag = { aboutType: 1, awayType: 3, capabilities: 5 } as const;
const NarrowRequest = { about: 1, away: 3 } as const;
const WideRequest = { about: 0x01, away: 0x02 } as const;

/** A change to a profile. A field that the client left out is undefined, and an empty text clears the old one. */
export interface InfoChange {
  about?: string;
  away?: string;
  capabilities?: string[];
}

export interface InfoRequest {
  name: string;
  about: boolean;
  away: boolean;
}

export function parseInfoChange(body: Buffer, unlabelled: TextEncoding): InfoChange {
  const tlvs = readTlvs(body);
  const text = (typeTag: number): string | undefined => {
    const bytes = tlvs.get(typeTag + 1);
    return bytes && decodeText({ charset: charsetNamed(tlvs.get(typeTag)), bytes }, unlabelled);
  };
  const listed = tlvs.get(Tag.capabilities)?.toString('hex');
  const capabilities = listed === undefined ? undefined : (listed.match(/.{32}/g) ?? []);
  return { about: text(Tag.aboutType), away: text(Tag.awayType), capabilities };
}

export function parseInfoRequest(body: Buffer): InfoRequest {
  const reader = new ByteReader(body);
  const wanted = reader.u16();
  return { name: readName(reader), about: wanted === NarrowRequest.about, away: wanted === NarrowRequest.away };
}

export function parseWideInfoRequest(body: Buffer): InfoRequest {
  const reader = new ByteReader(body);
  const wanted = reader.u32();
  return { name: readName(reader), about: (wanted & WideRequest.about) > 0, away: (wanted & WideRequest.away) > 0 };
}

export function encodeInfo(person: UserInfo, about: EncodedText | undefined, away: EncodedText | undefined): Buffer {
  const fields = (typeTag: number, text: EncodedText | undefined): Field[] => [
    [typeTag, text && mediaType(text.charset)],
    [typeTag + 1, text?.bytes],
  ];
  return join(encodeUserInfo(person), encodeTlvs([...fields(Tag.aboutType, about), ...fields(Tag.awayType, away)]));
}
