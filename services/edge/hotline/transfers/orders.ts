// What a ticket tells the process that gets the transfer connection.

import type { ByteStream } from '@partyline/edge-kit';
import type { FileActor, FilePath } from '@partyline/model';
import type { Hotline } from '../client.ts';
import type { Offsets } from '../codec/flattened.ts';
import type { SlotRef } from './queue.ts';

export type Download =
  /** `bare` is a preview: the data fork without any header. */
  | { kind: 'download'; fileId: string; from: Offsets; bare: boolean }
  | { kind: 'download-folder'; path: FilePath; count: number };

export type Order =
  | (Download & { place: SlotRef })
  | { kind: 'upload'; uploadId: string }
  | { kind: 'upload-folder'; path: FilePath; count: number }
  | { kind: 'banner' };

export interface TicketPayload {
  order: Order;
  /** Where to say what went wrong. */
  sessionId: string;
}

/** A transfer connection whose ticket was good. */
export interface Transfer extends Hotline {
  socket: ByteStream;
  actor: FileActor & { address: string };
  /** Tells the user, on the main connection. A transfer has no way to. */
  warn(text: string): void;
}

/** What the receiver of a folder says to each item. */
export const Action = { send: 1, resume: 2, next: 3 } as const;
