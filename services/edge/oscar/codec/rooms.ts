// How rooms are named and described, and what is said in them.

import { ByteReader, malformed, sized8, u8, u16, utf8 } from '@partyline/edge-kit';
import { COOKIE_BYTES, MessageChannel } from './messages.ts';
import { MAX_ROOM_NAME_BYTES, readName, roomName } from './names.ts';
import { charsetName, charsetNamed, type EncodedText } from './text.ts';
import { EMPTY, encodeCountedTlvs, encodeTlvs, type Field, join, readTlvs } from './tlv.ts';
import { encodeUserInfo, seconds } from './user-info.ts';

/** The exchanges, which are groups of rooms. AOL kept users' rooms in 4 and its own in 5. Here both hold every room. */
export const EXCHANGES = [4, 5] as const;
export const MAX_SPEECH_BYTES = 2048;

const Tag = {
  classes: 0x02,
  roomsAtOnce: 0x03,
  nameLength: 0x04,
  fullName: 0x6a,
  flags: 0xc9,
  createdAt: 0xca,
  messageLength: 0xd1,
  occupants: 0xd2,
  name: 0xd3,
  mayCreate: 0xd5,
  charset: 0xd6,
  language: 0xd7,
  secondCharset: 0xd8,
  secondLanguage: 0xd9,
  visibleLength: 0xda,
} as const;
const SpeechTag = { public: 0x01, whisperTo: 0x02, sender: 0x03, content: 0x05, echo: 0x06 } as const;
const ContentTag = { text: 0x01, charset: 0x02, language: 0x03 } as const;
const FULL_DETAIL = u8(2);

const COMMON_FIELDS: Field[] = [
  [Tag.flags, 0x0f],
  [Tag.messageLength, MAX_SPEECH_BYTES],
  [Tag.occupants, 0x7fff],
  [Tag.mayCreate, u8(2)],
  [Tag.charset, 'us-ascii'],
  [Tag.language, 'en'],
  [Tag.secondCharset, 'us-ascii'],
  [Tag.secondLanguage, 'en'],
  [Tag.visibleLength, MAX_SPEECH_BYTES],
];

export interface RoomRef {
  exchange: number;
  name: string;
}

export interface Speech {
  text: EncodedText;
  echo: boolean;
  whisper: boolean;
}

export function readRoomRef(reader: ByteReader): RoomRef {
  const [exchange, cookie, _instance] = [reader.u16(), readName(reader), reader.u16()];
  return { exchange, name: cookie.replace(/^\d+-\d+-/, '') };
}

/** COMPAT: Pidgin takes a room's name from its cookie, after the second hyphen. */
export function encodeRoomRef({ exchange, name }: RoomRef): Buffer {
  return join(u16(exchange), sized8(`${exchange}-0-${roomName(name)}`), u16(0));
}

export function parseNewRoom(body: Buffer): RoomRef {
  const reader = new ByteReader(body);
  const { exchange } = readRoomRef(reader);
  const [_detail, count] = [reader.u8(), reader.u16()];
  return { exchange, name: utf8.decode(readTlvs(reader, count).get(Tag.name) ?? EMPTY).trim() };
}

export function encodeRoom(room: RoomRef, createdAt: number): Buffer {
  const name = roomName(room.name);
  const fields: Field[] = [
    [Tag.fullName, name],
    [Tag.name, name],
    [Tag.createdAt, seconds(createdAt)],
    ...COMMON_FIELDS,
  ];
  return join(encodeRoomRef(room), FULL_DETAIL, encodeCountedTlvs(fields));
}

export function encodeExchange(exchange: number, roomsAtOnce: Buffer): Buffer {
  const fields: Field[] = [
    [Tag.classes, 0x10],
    [Tag.roomsAtOnce, roomsAtOnce],
    [Tag.nameLength, MAX_ROOM_NAME_BYTES],
  ];
  return join(u16(exchange), encodeCountedTlvs([...fields, ...COMMON_FIELDS]));
}

export function parseSpeech(body: Buffer): Speech {
  const reader = new ByteReader(body);
  const [_cookie, _channel] = [reader.bytes(COOKIE_BYTES), reader.u16()];
  const tlvs = readTlvs(reader);
  const content = readTlvs(tlvs.get(SpeechTag.content) ?? EMPTY);
  const bytes = content.get(ContentTag.text);
  if (!bytes) throw malformed('That message has no text');
  const text = { charset: charsetNamed(content.get(ContentTag.charset)), bytes };
  return { text, echo: tlvs.has(SpeechTag.echo), whisper: tlvs.has(SpeechTag.whisperTo) };
}

/** COMPAT: AIM 2 needs the fields in this order, and can crash on any other. */
export function encodeSpeech(cookie: Buffer, speaker: string, { charset, bytes }: EncodedText): Buffer {
  const content = encodeTlvs([
    [ContentTag.text, bytes],
    [ContentTag.charset, charsetName(charset)],
    [ContentTag.language, 'en'],
  ]);
  const tlvs = encodeTlvs([
    [SpeechTag.sender, encodeUserInfo({ name: speaker })],
    [SpeechTag.public, EMPTY],
    [SpeechTag.content, content],
  ]);
  return join(cookie, u16(MessageChannel.room), tlvs);
}
