// What SIP and Message/CPIM both take from MIME: blocks of headers, parameters, and typed bodies.

import { malformed } from '@partyline/edge-kit';

export type Header = readonly [name: string, value: string];

export interface Entity {
  headers: Header[];
  body: Buffer;
}

const MAX_HEAD_BYTES = 16 * 1024;
const HEADER = /^([\w.!#$%&'*+^`|~-]+)[ \t]*:(.*)$/s;
// Headers are copied into responses, where a control character could begin a new line.
const CONTROL = /[\0-\x08\x0a-\x1f]/;

/** Returns the lines before the first empty one, with folded lines joined, and the bytes that follow it. */
export function splitHead(bytes: Buffer): { lines: string[]; rest: Buffer } {
  const end = /(?:^|\r?\n)\r?\n/.exec(bytes.toString('latin1', 0, MAX_HEAD_BYTES));
  if (!end) throw malformed(`Headers must end in an empty line, within ${MAX_HEAD_BYTES} bytes`);
  const head = bytes.toString('utf8', 0, end.index).replace(/\r?\n[ \t]+/g, ' ');
  const lines = head === '' ? [] : head.split(/\r?\n/);
  if (lines.some((line) => CONTROL.test(line))) throw malformed('A header cannot hold control characters');
  return { lines, rest: bytes.subarray(end.index + end[0].length) };
}

export function parseHeader(line: string): Header {
  const [, name, value = ''] = HEADER.exec(line) ?? [];
  if (name === undefined) throw malformed('A header is a name, a colon and a value');
  return [name, value.trim()];
}

export function parseEntity(bytes: Buffer): Entity {
  const { lines, rest } = splitHead(bytes);
  return { headers: lines.map(parseHeader), body: rest };
}

export function encodeEntity({ headers, body }: Entity): Buffer {
  const head = headers.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  return Buffer.concat([Buffer.from(`${head}\r\n`), body]);
}

export function headersOf({ headers }: Pick<Entity, 'headers'>, name: string): string[] {
  return headers.flatMap(([each, value]) => (each.toLowerCase() === name.toLowerCase() ? value : []));
}

export function headerOf(entity: Pick<Entity, 'headers'>, name: string): string | undefined {
  return headersOf(entity, name)[0];
}

/** Splits a text at each separator that stands outside quotes and angle brackets. */
export function splitList(text: string, separator: ',' | ';'): string[] {
  const item = new RegExp(String.raw`(?:"(?:[^"\\]|\\.?)*"?|<[^>]*>?|[^"<${separator}])+`, 'gs');
  return (text.match(item) ?? []).flatMap((each) => each.trim() || []);
}

/** Returns the values of `name=value` items without their quotes, keyed by the name in lower case. */
export function parseParameters(items: string[]): Map<string, string> {
  return new Map(
    items.map((item) => {
      const [name = '', ...rest] = item.split('=');
      const value = rest.join('=').trim();
      return [name.trim().toLowerCase(), value.startsWith('"') ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value];
    }),
  );
}

/** Splits a header such as `Content-Type` or `Event` into its value, in lower case, and its parameters. */
export function parseValue(text = ''): { value: string; parameters: Map<string, string> } {
  const [value = '', ...rest] = splitList(text, ';');
  return { value: value.toLowerCase(), parameters: parseParameters(rest) };
}
