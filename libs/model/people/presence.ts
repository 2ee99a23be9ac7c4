// The presence service: sessions, availability, and the leases of edge processes.

import { type Command, lane, operation, type Page, type PageRequest, type Topic, topic } from '../contract.ts';
import type { RefusalData } from '../refusal.ts';
import type { Status, User } from './users.ts';

export interface SessionInfo {
  id: string;
  leaseId: string;
  user: User;
  protocol: string;
  /** The client's address, as the server observed it. */
  address: string;
  /**
   * The name that tells one user's sessions apart, or null if the protocol has no such names. It is empty for a session
   * that speaks for all of them.
   */
  resource: string | null;
  /** The status is null while the user is signed in but does not show as online. */
  status: Status | null;
  /** Whether only approved subscribers may see the session. */
  needsApproval: boolean;
  openedAt: number;
  /** This number rises with every change, so that a late event can be told from a new one. */
  version: number;
}

/** Returns the session's resource. A session without one is called after its protocol and id. */
export function resourceOf({ id, protocol, resource }: SessionInfo): string {
  return resource ?? `${protocol}.${id.slice(0, 6)}`;
}

export type NewSession = Omit<SessionInfo, 'openedAt' | 'version'> & { auxiliary?: boolean };

export interface SessionCommands {
  /** Opens a session, and disconnects any of the same user and protocol that holds the same resource. */
  open: Command<NewSession>;
  update: Command<{ sessionId: string; user: User; status: Status | null; farewell?: Status }>;
  close: Command<{ sessionId: string }>;
}

export interface SessionEvent {
  change: 'opened' | 'updated' | 'closed';
  session: SessionInfo;
  /** The status that the user gave when going offline. It is not stored. */
  farewell?: Status;
}

/** Returns a checksum of a session. The sum over a name's sessions tells an edge whether its mirror is current. */
export function sessionDigest({ id, version }: Pick<SessionInfo, 'id' | 'version'>): number {
  return Number.parseInt(id.slice(0, 8), 16) + version;
}

export interface SessionFilter {
  sessionId?: string;
  userIds?: string[];
  /** One address, or a range in CIDR form. */
  address?: string;
  protocol?: string;
}

export interface DisconnectFilter extends SessionFilter {
  onlyGuests?: boolean;
  /** If this is given, only sessions that were opened by this time are disconnected. */
  openedBy?: number;
  exceptSessionId?: string;
}

export interface Eviction {
  sessionId: string;
  reason: RefusalData;
}

export interface LeaseTerms {
  renewEveryMs: number;
}

export interface Renewal {
  held: boolean;
  /** The evictions that the edge has not carried out yet, in case their events were lost. */
  evictions: Eviction[];
}

export const presence = {
  sessions: lane<SessionCommands>('presence.sessions'),
  /** `mainOnly` leaves out the auxiliary sessions, which are further connections of one sign-in. */
  list: operation<SessionFilter & { nameTags?: string[]; mainOnly?: boolean } & PageRequest, Page<SessionInfo>>(
    'presence.list',
  ),
  /** Returns, for each name tag, the sum of `sessionDigest` over that name's sessions. */
  digests: operation<string[], number[]>('presence.digests'),
  /** Returns when one of an account's sessions last stopped showing as online. */
  lastSeen: operation<{ userId: string }, number | null>('presence.last-seen'),
  disconnect: operation<{ filter: DisconnectFilter; reason: RefusalData }, { count: number }>('presence.disconnect'),
  changes: (userId: string): Topic<SessionEvent> => topic(`presence.user.${userId}`),
  /** Carries the same events as `changes`, by name, for contact lists. A rename is published under both names. */
  named: (nameTag: string): Topic<SessionEvent> => topic(`presence.name.${nameTag}`),
  /** Carries lines from the server to everyone who is signed in. They are not stored. */
  notices: topic<{ text: string }>('presence.notices'),
};

export const leases = {
  take: operation<{ leaseId: string; holder: string }, LeaseTerms>('leases.take'),
  renew: operation<{ leaseId: string }, Renewal>('leases.renew'),
  end: operation<{ leaseId: string }, void>('leases.end'),
  /** Returns those of the given leases that are no longer held. */
  ended: operation<string[], string[]>('leases.ended'),
  someEnded: topic<null>('leases.some-ended'),
  evictions: (leaseId: string): Topic<Eviction> => topic(`leases.evictions.${leaseId}`),
};
