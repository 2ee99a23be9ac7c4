// A frame is `GONZO_COMMAND{payload}`. A UDP datagram holds one frame, and a TCP stream holds one after another.

import { createCipheriv, createDecipheriv } from 'node:crypto';
import { type Decoder, DelimitedDecoder, malformed, prefixedLines, utf8, wireNames } from '@partyline/edge-kit';

const COMMANDS = {
  ask: 'WHOS_THERE',
  here: 'IM_THERE',
  group: 'SPAM_GROUP_CHAT',
  bye: 'CYA_NERDS',
  initiate: 'INITIATE_SECRET_COMMUNICATION',
  secret: 'SEND_SECRET_MEME',
  terminate: 'TERMINATE_SECRET_COMMUNICATION',
} as const;

const CLOSING_BRACE = 0x7d;
const BLOCK_BYTES = 16;

/** COMPAT: longer texts overflow the original client's buffers, of 264 bytes for a datagram and 1000 for a stream. */
export const MAX_GROUP_BYTES = 241;
export const MAX_SECRET_BYTES = 720;
export const KEY_BYTES = 16;

export type Kind = keyof typeof COMMANDS;

export interface Frame {
  kind: Kind;
  payload: string;
}

const KINDS = new Map(Object.entries(COMMANDS).map(([kind, command]) => [`GONZO_${command}`, kind as Kind]));

/** A name cannot contain a colon, because the first colon of a text ends the name in front of it. */
export const spell = wireNames({ forbidden: /:/, maxBytes: 64 });

/** Parses one frame. The specification prints its commands with spaces in and after them, so those are accepted. */
function parse(text: string): Frame {
  const [open, close] = [text.indexOf('{'), text.lastIndexOf('}')];
  const command = text.slice(0, Math.max(0, open)).trim();
  const kind = KINDS.get(command.replace(/[ _]+/g, '_'));
  if (!kind || close < open) throw malformed('That is not a Gonzo frame');
  return { kind, payload: text.slice(open + 1, close) };
}

export function decodeDatagram(datagram: Buffer): Frame {
  return parse(utf8.decode(datagram));
}

/** Payloads on a stream are in Base64, so the first closing brace ends a frame. */
export function streamDecoder(): Decoder<Frame> {
  return new DelimitedDecoder(CLOSING_BRACE, (bytes) => parse(`${bytes}}`));
}

export function encode(kind: Kind, payload = ''): Buffer {
  return Buffer.from(`GONZO_${COMMANDS[kind]}{${payload}}`);
}

/** Splits a text into parts that each begin with `name: `, because frames have no field for the sender. */
export function namedParts(name: string, text: string, maxBytes: number): string[] {
  return prefixedLines(`${spell(name)}: `, text, maxBytes);
}

/** Separates `name: text` into its two parts. Returns undefined if the text does not begin with a name. */
export function splitName(text: string): { name: string; text: string } | undefined {
  const [, name, rest] = /^([^:]+): (.*)$/s.exec(text) ?? [];
  return name && rest !== undefined ? { name: name.trim(), text: rest } : undefined;
}

/** COMPAT: the specification says that a key has 16 bytes, but the original client sends 32. */
export function parseKey(base64: string): Buffer {
  const key = Buffer.from(base64, 'base64');
  if (![16, 24, 32].includes(key.length)) throw malformed('A key has 16, 24 or 32 bytes');
  return key;
}

const cipherFor = (key: Buffer): string => `aes-${8 * key.length}-ecb`;

export function encrypt(key: Buffer, text: string): string {
  const plain = Buffer.from(text);
  const padded = Buffer.concat([plain], Math.ceil(plain.length / BLOCK_BYTES) * BLOCK_BYTES);
  return createCipheriv(cipherFor(key), key, null).setAutoPadding(false).update(padded).toString('base64');
}

export function decrypt(key: Buffer, base64: string): string {
  const sealed = Buffer.from(base64, 'base64');
  if (sealed.length % BLOCK_BYTES !== 0) throw malformed('A secret is a whole number of AES blocks');
  const padded = createDecipheriv(cipherFor(key), key, null).setAutoPadding(false).update(sealed);
  return utf8.decode(padded.subarray(0, padded.findLastIndex((byte) => byte !== 0) + 1));
}
