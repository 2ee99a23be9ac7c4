import { isUtf8 } from 'node:buffer';

/** Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark. Line ends become LF. */
export function decodeTextFile(bytes: Buffer): string {
  const encoding = utf16Order(bytes) ?? 'utf-8';
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new Error(`line ${line} is not UTF-8; save the file as UTF-8`);
  }
  return new TextDecoder(encoding).decode(bytes).replace(/\r+\n|\r/g, '\n');
}

function utf16Order([first, second]: Buffer): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}
