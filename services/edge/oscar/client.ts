// The edge and one connection, as the request handlers see them.
//
// An OSCAR client opens several connections: one to log in, a main one for messages and buddies, one to look up rooms,
// and one for each room. A connection's first frame decides which of these it is, and its `stage` never changes after
// that.

import type { Connection, Contacts, Edge, Handler, Seat, Session, TextEncoding } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import type { RoomEventOf } from '@partyline/model';
import type { Snac } from './codec/flap.ts';
import type { Rendezvous } from './codec/rendezvous.ts';
import type { RoomRef } from './codec/rooms.ts';
import type { StoredList } from './list/stored-list.ts';
import type { LoginCookies } from './login-cookies.ts';
import type { NativeSignal, Profile } from './native.ts';
import type { Settings } from './settings.ts';
import type { Pairings } from './transfers/pairings.ts';

/** What all connections of this process share. */
export interface Oscar {
  edge: Edge<Settings>;
  /** The encoding of text that a client labels as ASCII although it is not. */
  encoding: TextEncoding;
  library: Library;
  cookies: LoginCookies;
  pairings: Pairings;
  /** Returns the SNAC bodies for a room message, which are encoded once for all who are in the room. */
  encodeSaid(event: RoomEventOf<'message'>): Buffer[];
}

/** The state of a connection that checks a password. */
export interface LoggingIn {
  stage: 'login';
  name?: string;
  challenge?: string;
}

/** A file transfer of which the server is one end, as the handlers see it. */
export interface ActiveTransfer {
  /** Takes the client's next request, acceptance or cancellation. */
  receive(rendezvous: Rendezvous): void;
  abandon(): void;
}

/** The state of the main connection of a user who has signed on. */
export interface SignedOn {
  stage: 'session';
  session: Session;
  contacts: Contacts;
  list: StoredList;
  signedOnAt: number;
  /** Whether the client has finished setting itself up. The user is invisible to others until then. */
  ready: boolean;
  invisible: boolean;
  profile: Profile;
  maxTextBytes: number;
  /** The file transfers of which the server is one end, by their cookie in hex. */
  transfers: Map<string, ActiveTransfer>;
}

/** The state of a connection that looks up rooms. */
export interface Navigating {
  stage: 'navigation';
}

/** The state of a connection to one room. `seat` is set once the user has entered. */
export interface InRoom {
  stage: 'room';
  session: Session;
  mainSessionId: string;
  room: RoomRef;
  seat?: Seat;
}

export type State = { stage: 'new' } | LoggingIn | SignedOn | Navigating | InRoom;

export interface Client {
  readonly oscar: Oscar;
  readonly connection: Connection;
  /** The local IP address of the socket. Behind a proxy it differs from the address that the client dialled. */
  readonly ownAddress: string;
  readonly state: State;
  /** The version of the generic SNAC family that the client has announced. */
  version: number;
  send(type: number, body: Buffer, onWritten?: () => void): void;
  reply(request: Snac, type: number, body: Buffer, flags?: number): void;
  /** Sends a FLAP goodbye frame with this payload, and closes the connection. */
  closeWithGoodbye(payload: Buffer): void;
  /** Sets the one function that runs when the connection closes, or runs it now if it has closed. */
  onClose(cleanup: () => void): void;
}

export type Handle<In> = (client: Client, request: Snac, state: In) => void | Promise<void>;

/** A table of handlers, keyed by SNAC type. */
export type Handlers = Record<number, Handler<Client, Snac, State>>;

export function ignore(): void {}

/** Returns a handler for a request whose reply never changes. */
export function answer(type: number, body: Buffer): Handle<unknown> {
  return (client, request) => client.reply(request, type, body);
}

/** Sends a signal that only a user's OSCAR sessions understand. */
export function sendNativeSignal(session: Session, userId: string, signal: NativeSignal, toSessionId?: string): void {
  // A rendezvous and a client error can both carry a user's text, but the server itself words a notice.
  session.signal(
    userId,
    { kind: 'native', payload: JSON.stringify(signal), wordless: signal.kind === 'notice' },
    toSessionId,
  );
}
