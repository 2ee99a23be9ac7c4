// Maps instant messages to and from the shared model: RFC 3922, section 4.

import { oneLine } from '@partyline/edge-kit';
import type { MessageDetails, StoredMessage } from '@partyline/model';
import { uriFor } from '../codec/addresses.ts';
import { SipRefusal } from '../codec/answers.ts';
import { CPIM, encodeCpim } from '../codec/cpim.ts';
import { type Entity, type Header, headerOf, headersOf } from '../codec/mime.ts';
import { type Content, shortened } from './content.ts';

const TEXT = 'text/plain; charset=utf-8';

export function readMessage(request: Entity, { text, envelope }: Content): { text: string; details: MessageDetails } {
  if (envelope?.required.length) {
    const unsupported: Header = ['Unsupported', envelope.required.join(', ')];
    throw new SipRefusal(420, 'What the reader understands is not known, so nothing can be required', [unsupported]);
  }
  const subjects = envelope?.subjects ?? headersOf(request, 'Subject').map((subject) => ({ text: subject }));
  const reference = envelope && headerOf(envelope.content, 'Content-ID')?.replace(/^<|>$/g, '');
  return {
    text: text.replace(/\r\n?/g, '\n'),
    details: { subjects: subjects.length > 0 ? subjects : undefined, reference },
  };
}

function bodyOf(text: string): Buffer {
  return Buffer.from(text.replace(/\r?\n/g, '\r\n'));
}

export function asCpim({ id, from, text, at, subjects = [] }: StoredMessage, to: string, domain: string): Entity {
  const headers: Header[] = [
    ['Content-Type', TEXT],
    ['Content-ID', `<${id}@${domain}>`],
  ];
  const body = encodeCpim({
    from: uriFor('im', from.name, domain),
    to: uriFor('im', to, domain),
    dateTime: new Date(at).toISOString(),
    subjects: shortened(subjects),
    content: { headers, body: bodyOf(text) },
  });
  return { headers: [['Content-Type', CPIM]], body };
}

export function asPlainText({ text, at, subjects = [] }: StoredMessage): Entity {
  const headers: Header[] = [
    ['Date', new Date(at).toUTCString()],
    ...shortened(subjects.slice(0, 1)).map((subject): Header => ['Subject', oneLine(subject.text)]),
    ['Content-Type', TEXT],
  ];
  return { headers, body: bodyOf(text) };
}
