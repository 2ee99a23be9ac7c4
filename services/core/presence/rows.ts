// A session as it is stored, and the events that tell of it.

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
  /** These two only from an update. */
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

/** An evicted session was announced as closed then, before whichever took its place. */
export function announce(bus: Bus, change: SessionEvent['change'], rows: SessionRow[], farewell?: Status): void {
  for (const row of rows.filter(({ evicted_at }) => evicted_at === null)) {
    const event = { change, session: toSession(row), farewell };
    if (change === 'closed') event.session.version++;
    bus.publish(presence.changes(row.user.id), event);
    for (const tag of new Set([row.former_tag ?? row.name_tag, row.name_tag])) bus.publish(presence.named(tag), event);
  }
}

/** `rows` are as they were before the mark. That stays until the edge closes the session, which makes good a lost event. */
export function announceEvictions(bus: Bus, rows: SessionRow[], reason: RefusalData): void {
  announce(bus, 'closed', rows);
  for (const row of rows) bus.publish(leases.evictions(row.lease_id), { sessionId: row.id, reason });
}
