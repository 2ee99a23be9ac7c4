// The verification string of XEP-0115, section 5.

import { createHash } from 'node:crypto';
import { valuesOf } from '../forms.ts';
import type { Element } from '../xml/element.ts';

export const CAPS = 'http://jabber.org/protocol/caps';

function byOctets(one: string[], other: string[]): number {
  return Buffer.compare(Buffer.from(one.join('\0')), Buffer.from(other.join('\0')));
}

const sorted = (texts: string[]): string[] =>
  texts
    .map((text) => [text])
    .sort(byOctets)
    .flat();

/** Returns what a form adds to the hashed text. A form without a hidden FORM_TYPE adds nothing. */
function formParts(form: Element): string[] {
  const fields = form.elements.filter(({ name }) => name === 'field');
  const type = fields.find(({ attrs }) => attrs.var === 'FORM_TYPE' && attrs.type === 'hidden');
  if (!type) return [];
  const rest = fields
    .filter((field) => field !== type)
    .map((field) => [field.attrs.var ?? '', ...sorted(valuesOf(field))]);
  return [...valuesOf(type), ...rest.sort(byOctets).flat()];
}

/** Returns the verification string for `info`, which is the `query` element of a discovery result. */
export function capsHash(info: Element): string {
  const named = (wanted: string): Element[] => info.elements.filter(({ name }) => name === wanted);
  const identities = named('identity').map(({ attrs }) =>
    [attrs.category, attrs.type, attrs['xml:lang'], attrs.name].map((part) => part ?? ''),
  );
  const parts = [
    ...identities.sort(byOctets).map((identity) => identity.join('/')),
    ...sorted(named('feature').map(({ attrs }) => attrs.var ?? '')),
    ...named('x').map(formParts).sort(byOctets).flat(),
  ];
  const text = parts.map((part) => `${part.replaceAll('<', '&lt;')}<`).join('');
  return createHash('sha1').update(text).digest('base64');
}
