// What messages and presence have in common: a body, which may come wrapped in Message/CPIM.

import { isUtf8 } from 'node:buffer';
import { malformed, splitText } from '@partyline/edge-kit';
import type { Wording } from '@partyline/model';
import { SipRefusal } from '../codec/answers.ts';
import { CPIM, type Cpim, decodeCpim } from '../codec/cpim.ts';
import { type Entity, headerOf, parseValue } from '../codec/mime.ts';

const MAX_WORDINGS = 4;
const MAX_WORDING_BYTES = 256;

export interface Content {
  text: string;
  envelope?: Cpim;
}

function check(entity: Entity, type: string): void {
  const { value, parameters } = parseValue(headerOf(entity, 'Content-Type') ?? 'text/plain');
  const coding = headerOf(entity, 'Content-Encoding') ?? headerOf(entity, 'Content-Transfer-Encoding') ?? 'binary';
  const charset = parameters.get('charset') ?? 'utf-8';
  if (value === type && /^(utf-8|us-ascii)$/i.test(charset) && /^(identity|[78]bit|binary)$/i.test(coding)) return;
  throw new SipRefusal(415, `The body must be ${type} in UTF-8, bare or in ${CPIM}`, [
    ['Accept', `${type}, ${CPIM}`],
    ['Accept-Encoding', 'identity'],
  ]);
}

/**
 * Returns a request's text, which must be of `type` and in UTF-8, bare or in Message/CPIM. RFC 3922 maps no other types
 * or character sets (sections 4.2.9 and 5.2).
 */
export function readContent(request: Entity, type: string): Content {
  const isWrapped = parseValue(headerOf(request, 'Content-Type')).value === CPIM;
  if (isWrapped) check({ ...request, headers: [['Content-Type', type], ...request.headers] }, type);
  const envelope = isWrapped ? decodeCpim(request.body) : undefined;
  const content = envelope?.content ?? request;
  check(content, type);
  if (!isUtf8(content.body)) throw malformed('The body is not UTF-8');
  return { text: content.body.toString(), envelope };
}

/** Caps the number and length of subjects or notes, which cannot be sent in parts and must fit in a datagram. */
export function shortened(wordings: Wording[]): Wording[] {
  return wordings.slice(0, MAX_WORDINGS).map(({ text, lang }) => {
    const [start, more] = splitText(text, MAX_WORDING_BYTES);
    return { text: more ? `${start}…` : text, lang };
  });
}
