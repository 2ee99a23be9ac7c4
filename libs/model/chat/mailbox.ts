// The inbox as a mailbox: received texts with numbers that both parties know, read marks, and deletion.

import { operation, type Topic, topic } from '../contract.ts';

export interface Letter {
  /** Unique on the server, and below 2³¹. */
  number: number;
  from: string;
  text: string;
  at: number;
}

interface LetterQuery {
  userId: string;
  /** All letters from this name, read or not. Without it, the unread ones from anybody. */
  from?: string;
  offset: number;
  limit: number;
  /** The page ends with the letter that takes its texts past this size. */
  maxBytes: number;
}

export interface Deletion {
  /** Made by the caller, so that a repeated request finds its own work done. */
  id: string;
  userId: string;
  numbers: number[];
}

export const mailbox = {
  /** The numbers of received entries of a user's inbox. Null for one that has been deleted. */
  numbers: operation<{ userId: string; seqs: number[] }, (number | null)[]>('mailbox.numbers'),
  /** Oldest first. */
  letters: operation<LetterQuery, { total: number; letters: Letter[] }>('mailbox.letters'),
  /** What has been read has also been delivered. */
  markRead: operation<{ userId: string; numbers: number[] }, void>('mailbox.mark-read'),
  /** For both parties, and by either. It is refused as a whole if any of the letters is not the user's. */
  remove: operation<Deletion, void>('mailbox.remove'),
  /** The numbers of letters that the other party has deleted. */
  deletions: (userId: string): Topic<number[]> => topic(`mailbox.deletions.${userId}`),
};
