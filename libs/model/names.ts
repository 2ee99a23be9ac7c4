import { createHash } from 'node:crypto';
import { Refusal } from './refusal.ts';

export const SERVER_NAME = 'server';
export const LOBBY = 'lobby';
export const MAX_NAME_BYTES = 255;

const TAG_LENGTH = 7;
const TAG_MARK = '--';
const TAGGED = new RegExp(`${TAG_MARK}([0-9a-z]{${TAG_LENGTH}})$`);
// Controls, line breaks and characters that leave no trace on screen would let two names look the same.
const UNSEEN = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\p{Noncharacter_Code_Point}]/u;

/** Returns the form in which names are compared. Going through upper case folds `ß` and `ς` as well. */
export function nameKey(name: string): string {
  return name.normalize('NFKC').toLowerCase().toUpperCase().toLowerCase().normalize('NFKC');
}

/** Returns a short fingerprint of a name. No two users, and no two rooms, hold the same one. */
export function nameTag(name: string): string {
  const digest = createHash('sha256').update(nameKey(name)).digest();
  return (digest.readUIntBE(0, 6) % 36 ** TAG_LENGTH).toString(36).padStart(TAG_LENGTH, '0');
}

/** Returns the ending that marks a stand-in for `name` on a protocol that cannot spell it. */
export function tagSuffix(name: string): string {
  return TAG_MARK + nameTag(name);
}

/** Returns what to look `name` up by: the tag if it is a stand-in, and the key if it is a real name. */
export function lookupFor(name: string): { tag: string } | { key: string } {
  const key = nameKey(name);
  const tag = TAGGED.exec(key)?.[1];
  return tag ? { tag } : { key: key.toWellFormed().replaceAll('\0', '\ufffd') };
}

/** Refuses what cannot be the name of a user or a room. */
export function checkName(name: string): void {
  const problem = nameProblem(name);
  if (problem) throw new Refusal('invalid', problem);
}

function nameProblem(name: string): string | undefined {
  if (name === '') return 'A name cannot be empty';
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `A name can be at most ${MAX_NAME_BYTES} bytes long`;
  if (name !== name.trim()) return 'A name cannot begin or end with white space';
  if (UNSEEN.test(name)) return 'A name cannot contain control or invisible characters';
  const key = nameKey(name);
  if (Buffer.byteLength(key) > 4 * MAX_NAME_BYTES) return 'That name is too long once normalized';
  if (key === SERVER_NAME) return `The name ${SERVER_NAME} is reserved`;
  if (TAGGED.test(key)) return `Names that end in ${TAG_MARK} and ${TAG_LENGTH} letters or digits are reserved`;
  return undefined;
}

/** Returns `ann`, `ann2`, `ann3` and so on. The name is shortened where the number would not fit. */
export function numberedName(name: string, number: number): string {
  if (number < 2) return name;
  const characters = [...name];
  while (Buffer.byteLength(characters.join('') + number) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + number;
}
