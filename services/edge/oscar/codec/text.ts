// OSCAR's three character sets. An instant message identifies one by number, and everything else by name.

import { plainText, splitText, type TextEncoding, textEncoding, utf8 } from '@partyline/edge-kit';
import { textToHtml } from './html.ts';

const Charset = { ascii: 0, unicode: 2, latin1: 3 } as const;

const NAMES: Record<number, string> = { 0: 'us-ascii', 2: 'unicode-2-0', 3: 'iso-8859-1' };
const windows1252 = textEncoding('windows-1252');

export interface EncodedText {
  charset: number;
  bytes: Buffer;
}

export function charsetName(charset: number): string {
  return NAMES[charset] ?? 'us-ascii';
}

/** Returns the character set that a bare name or a whole media type names. The default is ASCII. */
export function charsetNamed(name: Buffer | undefined): number {
  const text = name?.toString('latin1') ?? '';
  if (/unicode-2-0|utf-16/i.test(text)) return Charset.unicode;
  return /iso-8859-1/i.test(text) ? Charset.latin1 : Charset.ascii;
}

export function mediaType(charset: number): string {
  return `text/aolrtf; charset="${charsetName(charset)}"`;
}

function charsetFor(text: string): number {
  if (/[^\0-\xff]/.test(text)) return Charset.unicode;
  return /[^\0-\x7f]/.test(text) ? Charset.latin1 : Charset.ascii;
}

/** Encodes a text in the smallest character set that can hold it. */
export function encodeText(text: string): EncodedText {
  const charset = charsetFor(text);
  const bytes = charset === Charset.unicode ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'latin1');
  return { charset, bytes };
}

/** Decodes a text. Old clients label their own code page as ASCII, and `unlabelled` says how to read that. */
export function decodeText({ charset, bytes }: EncodedText, unlabelled: TextEncoding = utf8): string {
  if (charset !== Charset.unicode) return (charset === Charset.latin1 ? windows1252 : unlabelled).decode(bytes);
  const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  return whole.swap16().toString('utf16le').toWellFormed();
}

/**
 * Encodes the author's own `html` if it fits in `maxBytes`, and otherwise the plain text in as many parts as it needs.
 * No part ends within a character or an HTML escape.
 */
export function encodeParts(text: string, html: string | undefined, maxBytes: number): EncodedText[] {
  const original = html === undefined ? undefined : encodeText(html);
  if (original && original.bytes.length <= maxBytes) return [original];
  const width = charsetFor(text) === Charset.unicode ? 2 : 1;
  const parts = splitText(plainText(text), maxBytes, (part) => width * textToHtml(part).length);
  return parts.map((part) => encodeText(textToHtml(part)));
}
