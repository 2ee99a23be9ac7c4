// A session's row in the database, and the events that are published about it.

import type { Bus } from '@partyline/bus';
import {
  leases,
  presence,
  type RefusalData,
  type SessionEvent,
  type SessionInfo,
  type Status,
  type User,
} from '@partyline/model';

export interface SessionRow {
  id: string;
  lease_id: string;
  user: User;
  name_tag: string;
  /** Only an update returns `former_tag` and `former_status`, which are the values from before it. */
  former_tag?: string;
  former_status?: Status | null;
  protocol: string;
  address: string;
  resource: string | null;
  status: Status | null;
  needs_approval: boolean;
  opened_at: number;
  version: number;
  evicted_at: number | null;
}

export function toSession(row: SessionRow): SessionInfo {
  const { id, user, protocol, address, resource, status, version } = row;
  const named = { leaseId: row.lease_id, needsApproval: row.needs_approval, openedAt: row.opened_at };
  return { id, user, protocol, address, resource, status, version, ...named };
}

/** Publishes a change to sessions. It skips evicted ones, which were announced as closed when they were evicted. */
export function announce(bus: Bus, change: SessionEvent['change'], rows: SessionRow[], farewell?: Status): void {
  for (const row of rows.filter(({ evicted_at }) => evicted_at === null)) {
    const event = { change, session: toSession(row), farewell };
    if (change === 'closed') event.session.version++;
    bus.publish(presence.changes(row.user.id), event);
    for (const tag of new Set([row.former_tag ?? row.name_tag, row.name_tag])) bus.publish(presence.named(tag), event);
  }
}

/**
 * Announces these sessions as closed, and tells their edges to close them. `rows` must be as they were before they were
 * marked as evicted. The mark stays until the edge closes the session, and each lease renewal returns the marked
 * sessions, in case this event is lost.
 */
export function announceEvictions(bus: Bus, rows: SessionRow[], reason: RefusalData): void {
  announce(bus, 'closed', rows);
  for (const row of rows) bus.publish(leases.evictions(row.lease_id), { sessionId: row.id, reason });
}
