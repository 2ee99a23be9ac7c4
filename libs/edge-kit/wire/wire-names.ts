import { tagSuffix } from '@partyline/model';
import { type TextEncoding, utf8 } from './encodings.ts';
import { clip } from './text.ts';

export interface NameRules {
  /** Matches a character that the protocol forbids in a name. It must allow `_`, `-`, digits and `a` to `z`. */
  forbidden?: RegExp;
  encoding?: TextEncoding;
  /** The size of the longest name. It must be at least 10, to leave room for a stand-in's ending. */
  maxBytes?: number;
}

/**
 * Spells names for a protocol. A name that breaks its rules gets a stand-in such as `Ann_Lee--k3x9q2a`.
 * The ending comes from the name alone, no real name may have such an ending, and every lookup by name
 * understands it. So a stand-in is the same on every edge, and needs no table to map it back.
 */
export function wireNames({ forbidden, encoding = utf8, maxBytes = Infinity }: NameRules): (name: string) => string {
  const isLegal = (text: string): boolean => !forbidden?.test(text) && encoding.canEncode(text);
  const legalForm = (character: string): string =>
    [character, character.normalize('NFD').replace(/\p{M}/gu, '')].find(isLegal) ?? '_';

  return (name) => {
    if (isLegal(name) && encoding.byteLength(name) <= maxBytes) return name;
    const suffix = tagSuffix(name);
    const start = clip([...name].map(legalForm).join(''), maxBytes - suffix.length, encoding.byteLength);
    return start + suffix;
  };
}
