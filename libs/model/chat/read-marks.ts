// A user's conversations and lasting room memberships, and how far the user has read in each.
//
// A read mark belongs to the user and not to a session, so that it follows them to their other devices. It only
// moves forward. It is apart from delivery: a message can have reached a client and still be unread.

import { operation, type Page, type PageRequest, type Topic, topic } from '../contract.ts';
import type { User } from '../people/users.ts';
import type { InboxEntry } from './inbox.ts';
import type { Room } from './rooms.ts';

/** Counting unread messages stops here, so that its cost is bounded. */
export const MAX_UNREAD = 1000;

interface ReadState {
  /** The number in the log up to which the user has read. */
  readSeq: number;
  unread: number;
}

/** The direct messages between a user and one other. */
export interface Conversation extends ReadState {
  peer: User;
  last: InboxEntry;
}

export const conversations = {
  /** Lists them with the most recently used first. Writing to someone counts as reading all that came before. */
  list: operation<PageRequest & { userId: string }, Page<Conversation>>('conversations.list'),
  markRead: operation<{ userId: string; peerId: string; seq: number }, void>('conversations.mark-read'),
};

/** A room that stays on a user's list while they are away. It grants nothing: affiliations do that. */
export interface Membership extends ReadState {
  room: Room;
}

interface OfRoom {
  actor: User;
  roomId: string;
}

export const memberships = {
  /** Puts a room that the actor is in on their list. What was said there so far counts as read. */
  add: operation<OfRoom, void>('memberships.add'),
  remove: operation<OfRoom, void>('memberships.remove'),
  list: operation<PageRequest & { actor: User }, Page<Membership>>('memberships.list'),
  markRead: operation<OfRoom & { seq: number }, void>('memberships.mark-read'),
};

export type ReadMark = ({ peerId: string } | { roomId: string }) & { seq: number };

export const readMarks = {
  /** Tells a user's sessions that one of them has moved a mark. */
  of: (userId: string): Topic<ReadMark> => topic(`read-marks.${userId}`),
};
