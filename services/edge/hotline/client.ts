// What a feature is given to work with.

import type { Connection, Edge, IdReader, Lobby, NumericIds, Seat } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import type { GeneralRight, Occupant, Right, RoomEventOf, User } from '@partyline/model';
import type { Transaction } from './codec/framing.ts';
import type { Codec, Fields } from './codec/index.ts';
import type { Settings } from './settings.ts';
import type { DownloadQueue } from './transfers/queue.ts';

/** What all clients of the edge share. */
export interface Hotline {
  edge: Edge<Settings>;
  codec: Codec;
  ids: NumericIds;
  library: Library;
  downloads: DownloadQueue;
  present: Map<Client, Presence>;
  encodeChat(event: RoomEventOf<'message'>, lobby: Lobby): Buffer;
  /** These are for people in the lobby, whose numbers last as long as they stay. */
  encodeEntry(person: Occupant): Buffer | undefined;
  encodeChange(person: Occupant): Buffer;
  encodeDeparture(person: Occupant): Buffer;
}

/** A client goes through these in order. */
export type State =
  | { stage: 'connected' }
  | { stage: 'greeted' }
  /** Its login is good, and its nick is yet to come. A guest has no account. */
  | { stage: 'authenticated'; account: User | undefined; rights: Right[] }
  | Presence;

export interface Presence {
  stage: 'present';
  lobby: Lobby;
  ids: IdReader;
  /** The last one that the client asked for, which need not be the name it got. */
  nick: string | undefined;
  activeAt: number;
  /** It shows as away only because it has done nothing for a while. */
  idle: boolean;
  /** The private chats that it is in or is invited to, by chat id. */
  chats?: Map<number, Chat>;
  lastAutomaticReply?: { userId: string; at: number };
}

export interface Chat {
  /** Empty for an invitation to a room that had yet to be made. */
  roomId: string;
  seat?: Seat;
  invitation?: { from: User; roomName: string; password?: string };
}

export interface Client {
  readonly hotline: Hotline;
  readonly connection: Connection;
  state: State;
  /** Undefined for one from before version 1.5, which knows neither access bits nor banners. */
  version: number | undefined;
  /** The request that is letting the client in. If the connection ends first, the reason is its answer. */
  knocking: Transaction | undefined;
  reply(request: Transaction, fields?: Fields): void;
  /** Begins a transaction. */
  emit(type: number, fields: Fields): void;
  /** Shows an error that answers no request. */
  warn(text: string): void;
}

type Work = void | Promise<void>;

interface Row {
  type: number;
  /** The client expects no reply, so a refusal reaches it as a server message. */
  unanswered?: true;
}

/**
 * A row of the handler table. `needs` is how far the client must have come. `right` is for what no core
 * service checks.
 */
export type Handler =
  | (Row & { needs: 'handshake' | 'login'; handle(client: Client, request: Transaction): Work })
  | (Row & {
      needs: 'presence';
      right?: GeneralRight;
      handle(client: Client, request: Transaction, presence: Presence): Work;
    });
