import { isUtf8 } from 'node:buffer';
import { type Setting, setting } from '@partyline/runtime';
import iconv from 'iconv-lite';

export interface TextEncoding {
  decode(bytes: Buffer): string;
  /** Returns the text's bytes, with `?` for each character that the encoding lacks. */
  encode(text: string): Buffer;
  canEncode(text: string): boolean;
  byteLength(text: string): number;
}

/** UTF-8, except that invalid input is read as Windows-1252, which is what old clients most often meant. */
export const utf8: TextEncoding = {
  decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, 'windows-1252')),
  encode: (text) => Buffer.from(text),
  canEncode: () => true,
  byteLength: (text) => Buffer.byteLength(text),
};

const BEYOND_ASCII = /[^\0-\x7f]/;

function codePage(name: string): TextEncoding {
  // Code pages have accented letters only in composed form. An emoji is two UTF-16 units, but should become one `?`.
  const composed = (text: string): string => text.normalize('NFC').replace(/[\u{10000}-\u{10ffff}\ufffd]/gu, '?');
  const encode = (text: string): Buffer => iconv.encode(composed(text), name);
  const decode = (bytes: Buffer): string => iconv.decode(bytes, name);
  return {
    decode,
    encode,
    canEncode: (text) => decode(encode(text)) === text.normalize('NFC'),
    byteLength: (text) => (BEYOND_ASCII.test(text) ? composed(text) : text).length,
  };
}

const isUtf8Name = (name: string): boolean => /^utf-?8$/i.test(name);

export function textEncoding(name: string): TextEncoding {
  return isUtf8Name(name) ? utf8 : codePage(name);
}

/**
 * Returns whether an encoding has one byte per character and agrees with ASCII. Others, such as Shift JIS and GBK, are
 * unsafe, because the second byte of a character can be a protocol's delimiter.
 */
function isSingleByteAscii(name: string): boolean {
  if (!iconv.encodingExists(name)) return false;
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const printable = everyByte.subarray(0x20, 0x7f);
  const pairs = Buffer.from([...everyByte.subarray(0x80)].flatMap((byte) => [byte, 0x7c, byte, 0xa1]));
  return iconv.decode(printable, name) === printable.toString() && iconv.decode(pairs, name).length === pairs.length;
}

export function encodingSetting(fallback: string): Setting<string> {
  return setting.checked(
    setting.text(fallback, 'Text encoding: `utf-8`, or a single-byte code page such as `macintosh` or `cp1251`'),
    'utf-8 or the name of a single-byte code page',
    (name) => isUtf8Name(name) || isSingleByteAscii(name),
  );
}
