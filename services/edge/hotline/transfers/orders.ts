// An order says what a transfer connection is to do. It is stored as JSON in the transfer's ticket, because the process
// that gets the connection need not be the one that got the request.

import type { ByteStream } from '@partyline/edge-kit';
import type { FileActor, FilePath } from '@partyline/model';
import type { Hotline } from '../client.ts';
import type { Offsets } from '../codec/flattened.ts';
import type { SlotRef } from './queue.ts';

export type Download =
  /** A `bare` download is a preview, which is the data fork without any header. */
  | { kind: 'download'; fileId: string; from: Offsets; bare: boolean }
  | { kind: 'download-folder'; path: FilePath; count: number };

export type Order =
  | (Download & { place: SlotRef })
  | { kind: 'upload'; uploadId: string }
  | { kind: 'upload-folder'; path: FilePath; count: number }
  | { kind: 'banner' };

export interface TicketPayload {
  order: Order;
  /** The session that is told if the transfer fails. */
  sessionId: string;
}

/** A transfer connection that has presented a valid ticket. */
export interface Transfer extends Hotline {
  socket: ByteStream;
  actor: FileActor & { address: string };
  /** Shows an error on the user's main connection, since a transfer connection has no way to carry one. */
  warn(text: string): void;
}

/** What the receiver of a folder answers to each item. */
export const Action = { send: 1, resume: 2, next: 3 } as const;
