import { type Connection, type Edge, prefixedLines, type Session } from '@partyline/edge-kit';
import { type Occupant, Refusal, type RoomEvent } from '@partyline/model';
import { type Codec, type Line, Op } from './codec.ts';
import { spell } from './names.ts';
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

/** A refusal that the protocol has a status code for. */
export class StatusRefusal extends Refusal {
  constructor(readonly status: number) {
    super('invalid', `Status ${status}`);
  }
}

export function messageLines(room: string, at: number, from: string, text: string): Line[] {
  return prefixedLines('', text).map((line) => [Op.message, room, at, spell(from), line]);
}

export function memberLines(room: string, occupants: ReadonlyMap<string, Occupant>): Line[] {
  const members = [...occupants.values()].map(({ user }) => [Op.member, room, spell(user.name)]);
  return [[Op.membersBegin, room, members.length], ...members, [Op.membersEnd, room]];
}
