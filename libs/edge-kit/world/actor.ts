import type { InRoom, Message, MessageDetails, Native, RoomCommands, SignalBody, User } from '@partyline/model';
import type { Link } from './link.ts';

/** The room commands that name an actor. `say` names an author instead. */
export type ActorCommand = Exclude<keyof RoomCommands, 'say'>;

/** A session, as its own parts see it. Its seats, inbox reader and contacts act in its name through this. */
export interface Actor {
  readonly id: string;
  readonly leaseId: string;
  readonly protocol: string;
  readonly user: User;
  readonly link: Link;
  /** The address against whose quotas a guest's writing counts. It is undefined for everyone else. */
  readonly guestAddress: string | undefined;

  /** Returns a new message by this user, without sending it. */
  compose(text: string, native?: Native, details?: MessageDetails): Message;
  /** Sends a room command in this user's name. The room service decides whether it is allowed. */
  inRoom<Kind extends ActorCommand>(
    roomId: string,
    kind: Kind,
    input: Omit<RoomCommands[Kind]['input'], keyof InRoom>,
  ): Promise<RoomCommands[Kind]['output']>;
  /** Sends a signal to the sessions of another user, or to one of them. */
  signal(userId: string, body: SignalBody, toSessionId?: string): void;
  /** Throws a refusal if the session has ended. */
  checkOpen(): void;
  /** Runs a listener so that its failure ends this session and no other. */
  guard(action: () => void): void;
  /** Reports the error, and ends the session. */
  fail(error: unknown): void;
}
