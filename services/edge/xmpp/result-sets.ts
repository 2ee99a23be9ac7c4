// Result set management (XEP-0059): how a client asks for one page of a long list.

import { StanzaError } from './errors.ts';
import { type Element, xml } from './xml/element.ts';

export const RESULT_SETS = 'http://jabber.org/protocol/rsm';

interface WantedPage {
  max: number;
  after?: string;
  /** The id before which the page ends. An empty text asks for the last page. */
  before?: string;
}

export function wantedPage(query: Element, largest: number, usual = largest): WantedPage {
  const set = query.child('set', RESULT_SETS);
  const max = set?.child('max')?.text.trim() ?? String(usual);
  if (!/^\d+$/.test(max)) throw new StanzaError('bad-request', 'The size of a page must be a whole number');
  if (set?.child('index')) throw new StanzaError('feature-not-implemented', 'Pages cannot be asked for by index');
  const after = set?.child('after')?.text || undefined;
  return { max: Math.min(Number(max), largest), after, before: set?.child('before')?.text };
}

export function resultSet(first: string | undefined, last: string | undefined): Element {
  return xml('set', { xmlns: RESULT_SETS }, first && xml('first', {}, first), last && xml('last', {}, last));
}
