// The inbox as a mailbox: received texts with numbers that both parties know, read marks, and deletion.

import { operation, type Topic, topic } from '../contract.ts';

export interface Letter {
  /** The letter's number, which is unique on the server and below 2³¹. */
  number: number;
  from: string;
  text: string;
  at: number;
}

interface LetterQuery {
  userId: string;
  /** Selects all letters from this name, read or not. Without it, the unread ones from anybody are selected. */
  from?: string;
  offset: number;
  limit: number;
  /** The page ends with the letter that takes its texts past this size. */
  maxBytes: number;
}

export interface Deletion {
  /** The caller makes this id, so that a repeated request is recognized and succeeds. */
  id: string;
  userId: string;
  numbers: number[];
}

export const mailbox = {
  /** Returns the letter numbers of received entries of a user's inbox, with null for one that has been deleted. */
  numbers: operation<{ userId: string; seqs: number[] }, (number | null)[]>('mailbox.numbers'),
  /** Returns a page of letters, oldest first. */
  letters: operation<LetterQuery, { total: number; letters: Letter[] }>('mailbox.letters'),
  /** Marks letters as read, which also makes them count as delivered. */
  markRead: operation<{ userId: string; numbers: number[] }, void>('mailbox.mark-read'),
  /**
   * Deletes letters for both parties. Either may ask. It is refused as a whole if any of the letters is not the user's.
   */
  remove: operation<Deletion, void>('mailbox.remove'),
  /** The numbers of letters that the other party has deleted. */
  deletions: (userId: string): Topic<number[]> => topic(`mailbox.deletions.${userId}`),
};
