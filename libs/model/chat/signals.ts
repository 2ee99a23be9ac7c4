// Signals pass from edge to edge and are never stored. One that finds nobody online is dropped.

import { type Topic, topic } from '../contract.ts';
import type { User } from '../people/users.ts';

export type SignalBody =
  | { kind: 'typing'; state: 'typing' | 'paused' | 'stopped' }
  /** `roomId` is empty while the room has yet to be made, so that only its name leads there. */
  | { kind: 'invitation'; roomId: string; roomName: string; reason?: string; password?: string }
  | { kind: 'invitation-declined'; roomId: string; roomName: string; reason?: string }
  /**
   * Reaches only sessions of the sender's own protocol. It takes the right to send private messages, unless it is
   * `wordless`: a part of the protocol's machinery, which no client shows as something that its sender said.
   */
  | { kind: 'native'; payload: string; wordless?: boolean };

export type Signal = SignalBody & {
  from: User;
  fromSessionId: string;
  protocol: string;
  /** The one session that is to get the signal. Without it, every session of the user does. */
  toSessionId?: string;
};

export const signals = {
  to: (userId: string): Topic<Signal> => topic(`signals.${userId}`),
};
