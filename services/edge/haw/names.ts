import { wireNames } from '@partyline/edge-kit';
import { nameKey, tagSuffix } from '@partyline/model';
import { DEFAULT_ROOM } from './codec.ts';

const FORBIDDEN = /[^\w-]/;

/** Appendix A.3 has one rule for the names of users and rooms, and for passwords. */
export const isLegal = (word: string): boolean => word !== '' && !FORBIDDEN.test(word);

export const spell = wireNames({ forbidden: FORBIDDEN });

export const isDefaultRoom = (name: string): boolean => nameKey(name) === nameKey(DEFAULT_ROOM);

/** `home` goes by `DefaultChatroom`, so a room that really has that name gets a stand-in. */
export function spellRoom(name: string, home: string): string {
  if (nameKey(name) === nameKey(home)) return DEFAULT_ROOM;
  return isDefaultRoom(name) ? DEFAULT_ROOM + tagSuffix(name) : spell(name);
}
