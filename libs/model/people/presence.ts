// The presence service: sessions, availability, and the leases of edge processes.

import { type Command, lane, operation, type Page, type PageRequest, type Topic, topic } from '../contract.ts';
import type { RefusalData } from '../refusal.ts';
import type { Status, User } from './users.ts';

export interface SessionInfo {
  id: string;
  leaseId: string;
  user: User;
  protocol: string;
  /** As the server observed it. */
  address: string;
  /** Tells one user's sessions apart, where the protocol names them. Empty for one that speaks for them all. */
  resource: string | null;
  /** Null while the user is signed in but does not show as online. */
  status: Status | null;
  /** Whether only approved subscribers may see it. */
  needsApproval: boolean;
  openedAt: number;
  /** Rises with every change, so that a late event can be told from a new one. */
  version: number;
}

/** A session without a name of its own is called after its protocol. */
export function resourceOf({ id, protocol, resource }: SessionInfo): string {
  return resource ?? `${protocol}.${id.slice(0, 6)}`;
}

export type NewSession = Omit<SessionInfo, 'openedAt' | 'version'> & { auxiliary?: boolean };

export interface SessionCommands {
  /** A session of the same user and protocol that holds the same resource is disconnected. */
  open: Command<NewSession>;
  update: Command<{ sessionId: string; user: User; status: Status | null; farewell?: Status }>;
  close: Command<{ sessionId: string }>;
}

export interface SessionEvent {
  change: 'opened' | 'updated' | 'closed';
  session: SessionInfo;
  /** What the user said on ceasing to show as online. It is not stored. */
  farewell?: Status;
}

/** The sum of these over a name's sessions changes whenever they do. */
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
  /** Those still due, in case their event was lost. */
  evictions: Eviction[];
}

export const presence = {
  sessions: lane<SessionCommands>('presence.sessions'),
  /** `mainOnly` leaves out the auxiliary sessions, which are further connections of one sign-in. */
  list: operation<SessionFilter & { nameTags?: string[]; mainOnly?: boolean } & PageRequest, Page<SessionInfo>>(
    'presence.list',
  ),
  /** For each name tag, the sum of `sessionDigest`. */
  digests: operation<string[], number[]>('presence.digests'),
  /** When one of an account's sessions last ceased to show as online. */
  lastSeen: operation<{ userId: string }, number | null>('presence.last-seen'),
  disconnect: operation<{ filter: DisconnectFilter; reason: RefusalData }, { count: number }>('presence.disconnect'),
  changes: (userId: string): Topic<SessionEvent> => topic(`presence.user.${userId}`),
  /** The same events by name, for contacts. A rename goes to both names. */
  named: (nameTag: string): Topic<SessionEvent> => topic(`presence.name.${nameTag}`),
  /** A line from the server to everyone who is signed in. It is not stored. */
  notices: topic<{ text: string }>('presence.notices'),
};

export const leases = {
  take: operation<{ leaseId: string; holder: string }, LeaseTerms>('leases.take'),
  renew: operation<{ leaseId: string }, Renewal>('leases.renew'),
  end: operation<{ leaseId: string }, void>('leases.end'),
  /** Which of these are no longer held. */
  ended: operation<string[], string[]>('leases.ended'),
  someEnded: topic<null>('leases.some-ended'),
  evictions: (leaseId: string): Topic<Eviction> => topic(`leases.evictions.${leaseId}`),
};
