// The parts of the API's answers that more than one page reads.

export interface Server {
  name: string;
  version: string;
  domain: string;
  publicHost: string | null;
  guests: boolean;
  registration: 'open' | 'closed';
}

export interface Bearer {
  id: string;
  name: string;
  readOnly: boolean;
}

export interface Session {
  id: string;
  name: string;
  role: string;
  protocol: string;
  address: string;
  availability: string | null;
  openedAt: string;
}

export interface Endpoint {
  name: string;
  protocol: string;
  host: string;
  port: number;
  udp: boolean;
  tls: boolean;
  encoding: string | null;
  hint: string | null;
}

export interface AuditEntry {
  at: string;
  by: string;
  address: string;
  action: string;
  status: number | null;
  details: Record<string, unknown>;
}

export type LiveEvent = { at: string } & (
  | { type: 'session.opened' | 'session.updated' | 'session.closed'; session: Session }
  | { type: 'room.message' | 'room.topic'; room: string; seq: number; from: string; text: string }
  | { type: 'room.join' | 'room.leave'; room: string; name: string; protocol: string }
  | ({ type: 'audit' } & AuditEntry)
);

export interface Visit {
  /** The parts of the address after the page's own. */
  args: string[];
  server: Server;
  bearer: Bearer;
  /** Aborts when the page is left. */
  signal: AbortSignal;
}

export type Page = (visit: Visit) => Node[] | Promise<Node[]>;
