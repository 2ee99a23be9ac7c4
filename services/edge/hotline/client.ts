// A Hotline connection as its handlers see it. `session.ts` implements it.

import type { Connection, Edge, IdReader, Lobby, NumericIds, Seat, Handler as TableRow } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import type { Occupant, Right, RoomEventOf, User } from '@partyline/model';
import type { Transaction } from './codec/framing.ts';
import type { Codec, Fields } from './codec/index.ts';
import type { Settings } from './settings.ts';
import type { DownloadQueue } from './transfers/queue.ts';

/** What all clients of the edge share. */
export interface Hotline {
  edge: Edge<Settings>;
  codec: Codec;
  /** The 16-bit numbers by which Hotline refers to users. */
  ids: NumericIds;
  library: Library;
  downloads: DownloadQueue;
  clientsInLobby: Map<Client, InLobby>;
  /** Encodes a line of the public chat, once for all of its readers. */
  encodeChat(event: RoomEventOf<'message'>, lobby: Lobby): Buffer;
  // These three cache their results. Use them only for people in the lobby, whose numbers last as long as they stay.
  encodeEntry(person: Occupant): Buffer | undefined;
  encodeChange(person: Occupant): Buffer;
  encodeDeparture(person: Occupant): Buffer;
}

/**
 * A connection goes through these stages in order. `pendingRequest` is the login or the acceptance of the agreement
 * that is being worked on. If the connection is closed meanwhile, the reason is sent as the reply to that request.
 */
export type State =
  | { stage: 'connected' }
  /** The handshake is done, and the login is expected. */
  | { stage: 'greeted'; pendingRequest?: Transaction }
  /** The login was accepted, but nobody can see the user yet. `account` is undefined for a guest. */
  | { stage: 'authenticated'; account: User | undefined; rights: Right[]; pendingRequest?: Transaction }
  | InLobby;

/** The last stage: the user is signed in and is in the public chat. */
export interface InLobby {
  stage: 'inLobby';
  lobby: Lobby;
  /** Turns the user numbers that this client sends back into users. */
  ids: IdReader;
  /** The nick that the client last asked for, which need not be the name that it got. */
  nick: string | undefined;
  /** The time of the last request, not counting keep-alives. */
  activeAt: number;
  /** Whether the user shows as away only for having done nothing for a while. */
  idle: boolean;
  /** The private chats that the user is in or is invited to, by chat id. */
  chats?: Map<number, PrivateChat>;
  lastAutomaticReply?: { userId: string; at: number };
}

export interface PrivateChat {
  /** The room's id, which is empty for an invitation to a room that did not exist yet. */
  roomId: string;
  seat?: Seat;
  invitation?: { from: User; roomName: string; password?: string };
}

export interface Client {
  readonly hotline: Hotline;
  readonly connection: Connection;
  readonly state: State;
  /** The version in the login. Clients from before 1.5 send none, and know neither access bits nor banners. */
  version: number | undefined;
  /** Replaces the state. Nothing else does. */
  moveTo(state: State): void;
  reply(request: Transaction, fields?: Fields): void;
  /** Sends a transaction that is not a reply. */
  emit(type: number, fields: Fields): void;
  /** Shows an error as a server message, for when there is no request to reply to. */
  warn(text: string): void;
}

/** A row of the handler table. It names a `right` only where no core service checks that right. */
export type Handler = TableRow<Client, Transaction, State> & {
  /** The transaction type, by which the table is keyed. */
  type: number;
  /** The client expects no reply to this request, so a refusal reaches it as a server message. */
  noReply?: true;
};
