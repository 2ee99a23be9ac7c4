// What is said about a person and by a person, on every protocol.

import type { Right } from './rights.ts';

export type UserRole = 'guest' | 'member' | 'operator';

/** An account or a guest. An id is never used again, so the next holder of a name inherits nothing. */
export interface User {
  id: string;
  name: string;
  role: UserRole;
  /** In place of those of the role. A signed-in user has them; one who was only looked up does not. */
  rights?: Right[];
}

/** The author of notices and of what an operator posts through the admin API. */
export const SERVER_USER: User = { id: '00000000-0000-0000-0000-000000000000', name: 'server', role: 'operator' };

/** A user by id, or by a name as some protocol spelled it. */
export type UserRef = { id: string } | { name: string };

/** Part of a request that stores something. A guest is someone new at every login, so guests' quotas go by address. */
export interface Written {
  /** Where the writer is, if that is a guest. */
  address?: string;
}

/** Opaque payloads by protocol name. Only edges of that protocol read one. */
export type Native = Record<string, string>;

export type Availability = 'online' | 'away' | 'busy';

/** A text in one language. */
export interface Wording {
  text: string;
  lang?: string;
}

export const MAX_PRIORITY = 127;

export interface Status {
  availability: Availability;
  /** Goes with `online` and with `away`, in that order. */
  nuance?: 'chatty' | 'for-long';
  text?: string;
  /** `text` in each of its languages, where a protocol names them. */
  wordings?: Wording[];
  /** Ranks one user's sessions, from -128 to `MAX_PRIORITY`. */
  priority?: number;
  native?: Native;
}

export const ONLINE: Status = { availability: 'online' };

/** What only some protocols can say of a direct message. */
export interface MessageDetails {
  subjects?: Wording[];
  /** What its author's client calls it. */
  reference?: string;
}

export interface Message extends MessageDetails {
  /** Made at the sender's edge. */
  id: string;
  from: User;
  /** Lines end in LF. An action begins with `/me `. Empty when only `native` has something to say. */
  text: string;
  native?: Native;
}

export interface StoredMessage extends Message {
  /** Milliseconds since 1970, like every time in the model. */
  at: number;
}
