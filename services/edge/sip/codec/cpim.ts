// Message/CPIM: RFC 3862. Its own headers come first, and then a whole MIME entity.

import type { Wording } from '@partyline/model';
import { parseNamedAddress } from './addresses.ts';
import { type Entity, encodeEntity, headerOf, headersOf, parseEntity, splitList } from './mime.ts';
import { languageTag } from './xml.ts';

export const CPIM = 'message/cpim';

/** A Message/CPIM envelope and its content. `cc`, `NS` and the headers of other namespaces are not read. */
export interface Cpim {
  /** The sender's URI. Both it and `to` are without their display names. */
  from?: string;
  to?: string;
  dateTime?: string;
  subjects: Wording[];
  /** The features that the recipient must understand, from the `Require` headers. */
  required: string[];
  content: Entity;
}

const ESCAPED: Record<string, string> = { b: '\b', t: '\t', n: '\n', r: '\r', '\\': '\\' };

function unescaped(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_, code, letter) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPED[letter] ?? letter),
  );
}

function escaped(text: string): string {
  return text.replace(/[\0-\x1f\x7f\\]/g, (character) => {
    const letter = Object.keys(ESCAPED).find((each) => ESCAPED[each] === character);
    return `\\${letter ?? `u${character.charCodeAt(0).toString(16).padStart(4, '0')}`}`;
  });
}

function parseSubject(value: string): Wording {
  const [prefix = '', lang] = /^;lang=(\S+) ?/.exec(value) ?? [];
  return { text: unescaped(value.slice(prefix.length)), lang: languageTag(lang) };
}

export function decodeCpim(bytes: Buffer): Cpim {
  const envelope = parseEntity(bytes);
  const uriIn = (name: string): string | undefined => {
    const value = headerOf(envelope, name);
    return value && parseNamedAddress(value).uri;
  };
  return {
    from: uriIn('From'),
    to: uriIn('To'),
    dateTime: headerOf(envelope, 'DateTime'),
    subjects: headersOf(envelope, 'Subject').map(parseSubject),
    required: headersOf(envelope, 'Require').flatMap((list) => splitList(list, ',')),
    content: parseEntity(envelope.body),
  };
}

export function encodeCpim({ from, to, dateTime, subjects, content }: Omit<Cpim, 'required'>): Buffer {
  const lines = [
    from && `From: <${from}>`,
    to && `To: <${to}>`,
    dateTime && `DateTime: ${dateTime}`,
    ...subjects.map(({ text, lang }) => `Subject:${languageTag(lang) ? `;lang=${lang}` : ''} ${escaped(text)}`),
  ];
  return Buffer.concat([Buffer.from(`${lines.filter(Boolean).join('\r\n')}\r\n\r\n`), encodeEntity(content)]);
}
