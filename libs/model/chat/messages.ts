// A message, as rooms and inboxes both hold it.

import type { Native, Wording } from '../payloads.ts';
import type { User } from '../people/users.ts';

/** Names an earlier message of the same room, or of the same two people. */
export type MessageRef =
  | { id: string }
  /** Clients choose references freely, so `authorId` says whose is meant. Without it, the latest use counts. */
  | { reference: string; authorId?: string }
  /** The message's number in the room's log, or in the log of whoever refers to it. */
  | { seq: number };

/** The earlier message that a relation is about, as the core found it. */
export interface RelationTarget {
  id: string;
  reference?: string;
  from: User;
  /** The message's number in a room's log. A direct message has two numbers, and so gives none. */
  seq?: number;
  /** The beginning of its latest text. It is empty once the message has been retracted. */
  excerpt: string;
}

/**
 * Makes a message a reply to an earlier one, an edit or a retraction of it, or a reaction to it. Each is a new
 * entry in the log. A reaction lists all the emojis that its author now gives, so an empty list takes them back.
 */
export type Relation = ({ kind: 'reply' | 'edit' | 'retract' } | { kind: 'react'; emojis: string[] }) & {
  to: MessageRef;
  /** The core fills this in, and ignores what a sender put here. */
  target?: RelationTarget;
};

/** What only some protocols can say of a message. */
export interface MessageDetails {
  subjects?: Wording[];
  /** The id that its author's client gave it. */
  reference?: string;
  relation?: Relation;
  /** A program wrote it, as with an away reply. No program may answer it, or two could answer each other for ever. */
  automatic?: true;
  /** Its content is encrypted in `native`. Its text, if it has one, is only a placeholder. */
  encrypted?: true;
}

export interface Message extends MessageDetails {
  /** A UUID, made at the sender's edge. */
  id: string;
  from: User;
  /** Lines end in LF, and an action begins with `/me `. It is empty if `native` or `relation` holds all the content. */
  text: string;
  native?: Native;
  /** The message has been retracted, and its content is gone. Only the core sets this. */
  retracted?: true;
}

export interface StoredMessage extends Message {
  /** Milliseconds since 1970, like every time in the model. */
  at: number;
}
