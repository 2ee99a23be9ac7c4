// Cuts text into the terms by which a shared file is found. Offers and searches are cut in the same way.

import { nameKey, type Offer } from '@partyline/model';

const MAX_WORD_LENGTH = 64;
const ACCENTS = /[\u0300-\u036f]/g;
// Chinese and Japanese put no spaces between words, so there each character counts as one.
const UNSPACED = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}]/gu;
const WORD = new RegExp(`[\\p{L}\\p{N}\\p{M}]{1,${MAX_WORD_LENGTH}}`, 'gu');

function wordsOf(text: string): string[] {
  const plain = nameKey(text).normalize('NFD').replace(ACCENTS, '').normalize('NFC');
  return plain.replace(UNSPACED, ' $& ').match(WORD) ?? [];
}

/** Returns the terms for a field's text. A term holds only letters, digits and a colon, so it needs no escaping. */
export function termsOf(field: string, text: string): string[] {
  const prefix = field === 'name' ? '' : `${wordsOf(field).join('')}:`;
  return wordsOf(text).map((word) => prefix + word);
}

export function termsOfOffer({ name, attributes }: Pick<Offer, 'name' | 'attributes'>): Set<string> {
  const extension = /\.([^.]+)$/.exec(name)?.[1] ?? '';
  const fields = Object.entries({ ...attributes, name, extension });
  return new Set(fields.flatMap(([field, value]) => (typeof value === 'string' ? termsOf(field, value) : [])));
}
