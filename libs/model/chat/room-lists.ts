// What can stand on a room's lists in place of a user. The ids are stored, so they never change.

import { createHash } from 'node:crypto';
import { contactKey } from '../people/roster.ts';
import type { ListedUser } from './rooms.ts';

/** Returns an id in the shape of a UUID, the same for the same text. Such ids are stored, so this never changes. */
export function idFor(text: string): string {
  const digest = createHash('sha256').update(text).digest('hex');
  return digest.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
}

/** Returns the entry for someone on another server. Listing them has no effect. */
export function userElsewhere(address: string): ListedUser {
  return { id: idFor(address), name: address, role: 'guest', elsewhere: true };
}

/** Returns the entry for whoever takes the name, now or later. It can only be banned. */
export function futureHolderOf(name: string): ListedUser {
  return { id: idFor(`name ${contactKey({ name })}`), name, role: 'guest', onlyBanned: true };
}

export const EVERYBODY_ID: string = idFor('every user');

/** Returns the entry for every user who is on no list, which is shown as `address`. It can only be banned. */
export function everybodyAt(address: string): ListedUser {
  return { ...userElsewhere(address), id: EVERYBODY_ID, onlyBanned: true };
}
