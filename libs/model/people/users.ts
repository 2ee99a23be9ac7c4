// Who a person is, and how they appear to others, on every protocol.

import type { Native, Wording } from '../payloads.ts';
import type { RightsHolder } from './rights.ts';

/**
 * Where a user comes from, and how long they last. What they may do is a separate matter, which the role decides.
 *
 * - An `account` has a password, and lasts until it is deleted.
 * - A `guest` holds a name for the length of one session.
 * - A `remote` user belongs to another server.
 * - A `bot` is a program that speaks under a name, and has no password.
 */
export type UserKind = 'account' | 'guest' | 'remote' | 'bot';

/** A user's id is never used again, so the next holder of a name inherits nothing. */
export interface User extends RightsHolder {
  id: string;
  name: string;
  /** Stored copies of a user may lack this, so read it through `kindOf`, `isGuest` or `hasAccount`. */
  kind?: UserKind;
}

type Classified = Pick<User, 'role' | 'kind'>;

/** Returns the user's kind. Where none is recorded, the guest role means a guest and any other means an account. */
export function kindOf({ kind, role }: Classified): UserKind {
  return kind ?? (role === 'guest' ? 'guest' : 'account');
}

export function isGuest(user: Classified): boolean {
  return kindOf(user) === 'guest';
}

export function hasAccount(user: Classified): boolean {
  return kindOf(user) === 'account';
}

/** Returns what a log keeps of a user. It leaves out the rights, and a kind that follows from the role. */
export function loggedUser({ id, name, role, kind }: User): User {
  return kind === undefined || kind === kindOf({ role }) ? { id, name, role } : { id, name, role, kind };
}

/** The author of notices and of what an operator posts through the admin API. */
export const SERVER_USER: User = { id: '00000000-0000-0000-0000-000000000000', name: 'server', role: 'operator' };

/** Names a user by id, or by a name as some protocol spelled it. */
export type UserRef = { id: string } | { name: string };

/** Part of a request that stores something. A guest is someone new at every login, so guests' quotas go by address. */
export interface Written {
  /** The writer's network address, if the writer is a guest. */
  address?: string;
}

export type Availability = 'online' | 'away' | 'busy';

export const MAX_PRIORITY = 127;

export interface Status {
  availability: Availability;
  /** `chatty` refines `online`, and `for-long` refines `away`. */
  nuance?: 'chatty' | 'for-long';
  text?: string;
  /** The text in each of its languages, where a protocol names them. */
  wordings?: Wording[];
  /** Ranks one user's sessions, from -128 to `MAX_PRIORITY`. */
  priority?: number;
  native?: Native;
}

export const ONLINE: Status = { availability: 'online' };
