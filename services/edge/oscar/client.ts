// What the features know of the edge and of one connection.

import type { Connection, Contacts, Edge, Seat, Session, TextEncoding } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import type { RoomEventOf } from '@partyline/model';
import type { Snac } from './codec/flap.ts';
import type { RoomRef } from './codec/rooms.ts';
import type { StoredList } from './list/stored-list.ts';
import type { NativeSignal, Profile } from './native.ts';
import type { Passes } from './passes.ts';
import type { Settings } from './settings.ts';
import type { Meetings } from './transfers/meetings.ts';
import type { Transfer } from './transfers/transfer.ts';

export interface Oscar {
  edge: Edge<Settings>;
  /** For text that a client labels as ASCII and that is not. */
  encoding: TextEncoding;
  library: Library;
  passes: Passes;
  meetings: Meetings;
  encodeSaid(event: RoomEventOf<'message'>): Buffer[];
}

export interface LoggingIn {
  stage: 'login';
  name?: string;
  challenge?: string;
}

/** The main connection of a user who has signed on. */
export interface Member {
  stage: 'session';
  session: Session;
  contacts: Contacts;
  list: StoredList;
  signedOnAt: number;
  /** Whether the client has finished setting itself up. Nobody sees the user before that. */
  ready: boolean;
  invisible: boolean;
  profile: Profile;
  maxTextBytes: number;
  /** Those of which the server is one end, by cookie in hex. */
  transfers: Map<string, Transfer>;
}

export interface Navigating {
  stage: 'navigation';
}

/** Each room takes a connection of its own. */
export interface Visiting {
  stage: 'room';
  session: Session;
  mainSessionId: string;
  room: RoomRef;
  seat?: Seat;
}

export type State = { stage: 'new' } | LoggingIn | Member | Navigating | Visiting;

export interface Client {
  readonly oscar: Oscar;
  readonly connection: Connection;
  /** This process's end of the connection, whatever address the client dialled. */
  readonly ownAddress: string;
  state: State;
  /** Of the generic family. */
  version: number;
  send(type: number, body: Buffer, onWritten?: () => void): void;
  reply(request: Snac, type: number, body: Buffer, flags?: number): void;
  /** Closes the connection with these last words. */
  hangUp(payload: Buffer): void;
  onClose(cleanup: () => void): void;
}

export type Handler<In> = (client: Client, request: Snac, state: In) => void | Promise<void>;

/** By SNAC type. */
export type Handlers<In> = Record<number, Handler<In>>;

export function ignore(): void {}

/** For a question whose answer never changes. */
export function answer(type: number, body: Buffer): Handler<unknown> {
  return (client, request) => client.reply(request, type, body);
}

export function signalNatively(session: Session, userId: string, signal: NativeSignal, toSessionId?: string): void {
  // A proposal and its answer can both carry a text. A notice is the server's own.
  session.signal(
    userId,
    { kind: 'native', payload: JSON.stringify(signal), wordless: signal.kind === 'notice' },
    toSessionId,
  );
}
