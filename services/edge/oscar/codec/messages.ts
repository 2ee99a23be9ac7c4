// ICBMs, which are messages between two clients: their envelope, and the text that channel 1 carries.

import { ByteReader, malformed, sized8, u16 } from '@partyline/edge-kit';
import { readName } from './names.ts';
import type { EncodedText } from './text.ts';
import { EMPTY, encodeTlvs, type Field, join, readTlvs, type Tlvs } from './tlv.ts';
import { encodeUserInfo, type UserInfo } from './user-info.ts';

export const COOKIE_BYTES = 8;
export const MessageChannel = { text: 1, rendezvous: 2, room: 3 } as const;
export const MessageTag = {
  text: 0x02,
  wantsAcknowledgement: 0x03,
  automatic: 0x04,
  rendezvous: 0x05,
  stored: 0x06,
  wantsTyping: 0x0b,
  sentAt: 0x16,
} as const;

const Fragment = { features: 0x0501, text: 0x0101 } as const;
const TEXT_FEATURE = Buffer.of(1);

export interface Envelope {
  cookie: Buffer;
  channel: number;
  /** The other person's screen name, as the client spelled it. */
  name: string;
}

export interface SentMessage extends Envelope {
  /** The envelope's bytes as they arrived, which an acknowledgement has to repeat. */
  envelope: Buffer;
  tlvs: Tlvs;
}

export function readEnvelope(reader: ByteReader): Envelope {
  return { cookie: reader.bytes(COOKIE_BYTES), channel: reader.u16(), name: readName(reader) };
}

export function encodeEnvelope({ cookie, channel, name }: Envelope): Buffer {
  return join(cookie, u16(channel), sized8(name));
}

export function parseSentMessage(body: Buffer): SentMessage {
  const reader = new ByteReader(body);
  return {
    ...readEnvelope(reader),
    envelope: body.subarray(0, body.length - reader.remaining),
    tlvs: readTlvs(reader),
  };
}

export function encodeMessage(cookie: Buffer, channel: number, from: UserInfo, fields: Field[]): Buffer {
  return join(cookie, u16(channel), encodeUserInfo(from), encodeTlvs(fields));
}

/** Returns the parts of a message's text. AIM may send one text as several fragments, each in its own character set. */
export function parseTextFragments(fragments: Buffer = EMPTY): EncodedText[] {
  const reader = new ByteReader(fragments);
  const texts: EncodedText[] = [];
  while (reader.remaining > 0) {
    const type = reader.u16();
    const fragment = new ByteReader(reader.bytes(reader.u16()));
    if (type !== Fragment.text) continue;
    const [charset, _subset] = [fragment.u16(), fragment.u16()];
    texts.push({ charset, bytes: fragment.rest() });
  }
  if (texts.length === 0) throw malformed('That message has no text');
  return texts;
}

export function encodeTextFragments({ charset, bytes }: EncodedText): Buffer {
  return encodeTlvs([
    [Fragment.features, TEXT_FEATURE],
    [Fragment.text, join(u16(charset), u16(0), bytes)],
  ]);
}
