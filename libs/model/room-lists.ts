// What can stand on a room's lists in place of a user. The ids are stored, so they never change.

import { idFor } from './ids.ts';
import type { ListedUser } from './rooms.ts';
import { contactKey } from './roster.ts';

/** Someone on another server. Listing them has no effect. */
export function userElsewhere(address: string): ListedUser {
  return { id: idFor(address), name: address, role: 'guest', elsewhere: true };
}

/** Whoever takes the name. It can only be banned. */
export function futureHolderOf(name: string): ListedUser {
  return { id: idFor(`name ${contactKey({ name })}`), name, role: 'guest', onlyBanned: true };
}

export const EVERYBODY_ID: string = idFor('every user');

/** Every user who is on no list, shown as `address`. They can only be banned. */
export function everybodyAt(address: string): ListedUser {
  return { ...userElsewhere(address), id: EVERYBODY_ID, onlyBanned: true };
}
