// What a feature is given to work with.

import type { Connection, Edge, IdReader, Lobby, NumericIds } from '@partyline/edge-kit';
import type { Occupant, RoomEventOf, User } from '@partyline/model';
import type { Codec, Fields } from './codec.ts';
import type { Transaction } from './framing.ts';
import type { Privilege } from './privileges.ts';
import type { Settings } from './settings.ts';

/** What all clients of the edge share. */
export interface Hotline {
  edge: Edge<Settings>;
  codec: Codec;
  ids: NumericIds;
  encodeChat(event: RoomEventOf<'message'>, lobby: Lobby): Buffer;
  encodeChange(person: Occupant): Buffer;
  encodeDeparture(person: Occupant): Buffer;
}

/** A client goes through these in order. */
export type State =
  | { stage: 'connected' }
  | { stage: 'greeted' }
  /** Its login is good, and its nick is yet to come. A guest has no account. */
  | { stage: 'authenticated'; account: User | undefined }
  | Presence;

export interface Presence {
  stage: 'present';
  lobby: Lobby;
  ids: IdReader;
  /** The last one that the client asked for, which need not be the name it got. */
  nick: string | undefined;
}

export interface Client {
  readonly hotline: Hotline;
  readonly connection: Connection;
  state: State;
  privileges: ReadonlySet<Privilege>;
  /** The request that is letting the client in. If the connection ends first, the reason is its answer. */
  knocking: Transaction | undefined;
  reply(request: Transaction, fields?: Fields): void;
}

type Work = void | Promise<void>;

interface Row {
  type: number;
  privilege?: Privilege;
  /** The client expects no reply, so a refusal reaches it as a server message. */
  unanswered?: true;
}

/** A row of the handler table. `needs` is how far the client must have come. */
export type Handler =
  | (Row & { needs: 'handshake' | 'login'; handle(client: Client, request: Transaction): Work })
  | (Row & { needs: 'presence'; handle(client: Client, request: Transaction, presence: Presence): Work });
