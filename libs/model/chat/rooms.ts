// The room service: rooms, their occupants, and each room's numbered log.

import {
  type Command,
  type HistoryPage,
  type HistoryQuery,
  type LogPage,
  lane,
  operation,
  type Page,
  type PageRequest,
  type Topic,
  topic,
} from '../contract.ts';
import type { Native } from '../payloads.ts';
import type { Status, User, Written } from '../people/users.ts';
import type { Message, StoredMessage } from './messages.ts';

/** What an occupant may do during this visit. A visitor cannot speak. */
export type RoomRole = 'moderator' | 'participant' | 'visitor';

/** What a user is to the room from one visit to the next. */
export type Affiliation = 'owner' | 'admin' | 'member' | 'none' | 'outcast';

export interface RoomConfig {
  title: string;
  description: string;
  /** The highest number of occupants, or null for no limit. */
  limit: number | null;
  membersOnly: boolean;
  moderated: boolean;
  /** Whether the room is left out of room lists. */
  hidden: boolean;
  /** Whether the room stays when its last occupant leaves. */
  persistent: boolean;
  /** Only owners may enter, while the room is being set up. */
  locked: boolean;
  anyoneSetsTopic: boolean;
  anyoneInvites: boolean;
  /** What is said stays out of the history. */
  unlogged?: boolean;
  /** Only moderators learn who is behind a nick. This and the next two matter only on protocols with nicks per room. */
  anonymous?: boolean;
  /** Occupants with these roles are not shown to the others. */
  unseenRoles?: RoomRole[];
  /** The lowest role that may write privately to a nick. Without it, anyone may. */
  whispers?: RoomRole | 'nobody';
  /** How many messages at most are shown to someone who enters. */
  historyOnJoin?: number;
  language?: string;
  native?: Native;
}

export interface RoomTopic {
  text: string;
  /** The nick of whoever set it. */
  by: string;
  byId?: string;
  at: number;
}

export interface Room {
  id: string;
  name: string;
  config: RoomConfig;
  hasPassword: boolean;
  topic: RoomTopic | null;
  createdAt: number;
}

export interface RoomSummary extends Room {
  occupantCount: number;
}

/** One user in one room, however many of their sessions have a seat there. */
export interface Occupant {
  user: User;
  /** The user's name, unless they chose another on a protocol that has nicks per room. */
  nick: string;
  role: RoomRole;
  affiliation: Affiliation;
  /** The protocol on which they entered first. */
  protocol: string;
  /** The name of one of the user's sessions in this room, on a protocol that names sessions. */
  resource?: string;
  status: Status;
}

/** From a members-only room, one is `excluded` on losing membership, and `closed-out` when the room becomes one. */
export type LeaveCause = 'left' | 'lost' | 'kicked' | 'banned' | 'excluded' | 'closed-out';

/**
 * An entry on a room's lists: a user, or one of the entries in `room-lists.ts`. With `elsewhere`, the name is a
 * whole address.
 */
export type ListedUser = User & { elsewhere?: true; onlyBanned?: true };

export type RoomChange =
  /** A message that is `passing`, such as a typing notice, stays out of the history. */
  | { kind: 'message'; message: Message; nick: string; sessionId: string | null; passing?: true }
  /** `first` is false when the user already had a seat through another session. */
  | { kind: 'join'; occupant: Occupant; sessionId: string; first: boolean }
  /** `last` is false when the user keeps a seat through another session. */
  | {
      kind: 'leave';
      occupant: Occupant;
      sessionIds: string[];
      last: boolean;
      cause: LeaveCause;
      by?: string;
      reason?: string;
    }
  | { kind: 'update'; occupant: Occupant; previous: Occupant; by?: string; reason?: string }
  /** The affiliation of someone who is not in the room has changed. For an occupant, that is an `update`. */
  | { kind: 'affiliation'; user: ListedUser; affiliation: Affiliation }
  | { kind: 'topic'; topic: RoomTopic }
  | { kind: 'configure'; room: Room; previous: Room }
  | { kind: 'destroy'; reason?: string; native?: Native };

export type RoomEvent = RoomChange & { seq: number; at: number };
export type RoomEventOf<Kind extends RoomEvent['kind']> = Extract<RoomEvent, { kind: Kind }>;

export interface RoomMessage extends StoredMessage {
  seq: number;
  nick: string;
}

export interface RoomSettings {
  name?: string;
  config?: Partial<RoomConfig>;
  /** Null removes the password. */
  password?: string | null;
}

/** Who does something, and in which room. */
export interface InRoom {
  roomId: string;
  actor: User;
  /** Where the actor is. Guests' quotas and wrong passwords are counted by it. */
  address?: string;
}

export interface JoinRequest extends InRoom {
  sessionId: string;
  leaseId: string;
  protocol: string;
  status: Status;
  nick?: string;
  password?: string;
  resource?: string;
}

/** The role `none` is a kick. */
export type RoleChange = ({ userId: string } | { nick: string }) & { role: RoomRole | 'none'; reason?: string };

/** The affiliation `outcast` is a ban. */
export interface AffiliationChange {
  user: ListedUser;
  affiliation: Affiliation;
  /** Reserves this nick for the user. An empty one gives up the reservation. */
  nick?: string;
  reason?: string;
}

export interface RoomCommands {
  /** Makes a room, whose owner is the actor. */
  create: Command<RoomSettings & InRoom & { name: string }>;
  /** `profile` replaces the one that `rooms.profile` gives. */
  configure: Command<InRoom & RoomSettings & { affiliations?: AffiliationChange[]; profile?: Native }>;
  destroy: Command<InRoom & { reason?: string; native?: Native }>;
  /** Answers with the number of the join event in the room's log. */
  join: Command<JoinRequest, number>;
  leave: Command<InRoom & { sessionId: string; reason?: string; cause?: 'left' | 'lost' }>;
  /** Changes the actor's own nick or status, and takes over a new user name. */
  update: Command<InRoom & { nick?: string; status?: Status }>;
  say: Command<{ roomId: string; sessionId: string | null; message: Message; passing?: true } & Written>;
  setTopic: Command<InRoom & { text: string }>;
  /** Checks that the actor may invite, and lets the invited user in. The invitation itself is a signal. */
  invite: Command<InRoom & { user: User }>;
  setRole: Command<InRoom & Extract<RoleChange, { userId: string }>>;
  setAffiliation: Command<InRoom & AffiliationChange>;
  /** Makes every change or none. Answers with those whom it has newly let into a members-only room. */
  moderate: Command<InRoom & { roles?: RoleChange[]; affiliations?: AffiliationChange[] }, User[]>;
  /** Makes the actor a member and reserves the nick. A null nick gives up both. */
  register: Command<InRoom & { nick: string | null }>;
}

export interface AffiliatedUser {
  user: ListedUser;
  affiliation: Affiliation;
  /** The nick that is reserved for the user. */
  nick: string | null;
  reason: string | null;
}

/** What one user is to a room, and may do there. */
export interface Standing {
  affiliation: Affiliation;
  /** This is null while the user is not in the room. */
  role: RoomRole | null;
  reservedNick: string | null;
  mayRegister: boolean;
}

export const rooms = {
  commands: lane<RoomCommands>('room.commands'),
  find: operation<{ name: string } | { id: string }, (RoomSummary & { head: number }) | null>('room.find'),
  list: operation<PageRequest & { includeHidden?: boolean }, Page<RoomSummary>>('room.list'),
  occupants: operation<PageRequest & { roomId: string }, Page<Occupant>>('room.occupants'),
  log: operation<{ roomId: string; after: number }, LogPage<RoomEvent>>('room.log'),
  heads: operation<string[], number[]>('room.heads'),
  /** Closed rooms show their history only to those who are in them or belong there. */
  history: operation<InRoom & HistoryQuery, HistoryPage<RoomMessage>>('room.history'),
  affiliations: operation<InRoom & PageRequest & { affiliation: Affiliation }, Page<AffiliatedUser>>(
    'room.affiliations',
  ),
  standing: operation<InRoom, Standing>('room.standing'),
  /** Returns the room's password to its occupants and owners, who pass it on in invitations. */
  password: operation<InRoom, string | null>('room.password'),
  /** Returns the public parts of a room's description that are too large for its config, such as a picture. */
  profile: operation<{ roomId: string }, Native>('room.profile'),
  events: (roomId: string): Topic<RoomEvent[]> => topic(`room.events.${roomId}`),
};
