// The inbox service: direct messages, kept in one numbered log per user.

import {
  type Command,
  type HistoryPage,
  type HistoryQuery,
  type LogPage,
  lane,
  operation,
  type Topic,
  topic,
} from '../contract.ts';
import type { User, UserRef, Written } from '../people/users.ts';
import type { Message, StoredMessage } from './messages.ts';

/** A direct message stands in both logs: as `sent` in its author's, and as `received` in its reader's. */
export interface InboxEntry {
  seq: number;
  direction: 'received' | 'sent';
  message: StoredMessage;
  to: User;
  /** The session that wrote the message. It is null if the server did. */
  sessionId: string | null;
}

export interface InboxCommands {
  /** Answers with the message's number in each of the two logs. */
  send: Command<
    { message: Message; to: UserRef; sessionId: string | null } & Written,
    { sentSeq: number; receivedSeq: number }
  >;
  /** Answers with the inbox's state. It is in the lane so that it comes after this process's earlier delivery marks. */
  open: Command<{ userId: string }, { head: number; waiting: number; placeholdersShown?: number }>;
  markDelivered: Command<{ userId: string; seq: number }>;
  /** Records that the user has seen the placeholders of encrypted messages up to `seq`. The messages go on waiting. */
  markPlaceholderShown: Command<{ userId: string; seq: number }>;
}

export const inbox = {
  commands: lane<InboxCommands>('inbox.commands'),
  /**
   * Marks these users as blocking someone, before the block is stored. The inbox asks the roster only about such users.
   */
  screen: operation<string[], void>('inbox.screen'),
  log: operation<{ userId: string; after: number }, LogPage<InboxEntry>>('inbox.log'),
  /** Returns the next page of undelivered messages, which is empty when there are no more. */
  waiting: operation<{ userId: string; after: number; through: number }, InboxEntry[]>('inbox.waiting'),
  heads: operation<string[], number[]>('inbox.heads'),
  history: operation<HistoryQuery & { userId: string; peerId?: string }, HistoryPage<InboxEntry>>('inbox.history'),
  entries: (userId: string): Topic<InboxEntry[]> => topic(`inbox.entries.${userId}`),
};
