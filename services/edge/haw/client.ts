import type { Connection, Edge, Session } from '@partyline/edge-kit';
import type { RoomEvent } from '@partyline/model';
import type { Codec, Line } from './codec.ts';
import type { Settings } from './settings.ts';
import type { Visit } from './visit.ts';

/** What all sessions of the edge share. */
export interface Haw {
  edge: Edge<Settings>;
  codec: Codec;
  /** Runs `lines` for the first reader of an event only. */
  encodeEvent(event: RoomEvent, lines: () => Line[]): Buffer;
}

/** One connection, as the handlers see it. */
export interface Client {
  readonly haw: Haw;
  readonly connection: Connection;
  /** Missing before login and after logout. */
  session: Session | undefined;
  /** By room id. */
  readonly visits: Map<string, Visit>;
  /** The ids of the rooms that it made. */
  readonly founded: Set<string>;
  send(...lines: Line[]): void;
}
