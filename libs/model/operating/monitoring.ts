// The reports that processes publish about themselves, and the wire inspector's records. None of it is stored.

import { type Topic, topic } from '../contract.ts';
import type { RefusalData } from '../refusal.ts';

/** A port that a process listens on. */
export interface Endpoint {
  name: string;
  host: string;
  port: number;
  udp?: boolean;
  tls?: boolean;
  /** The edge that the port belongs to. */
  protocol?: string;
  /** The encoding of text on the wire, where that is a setting. */
  encoding?: string;
  /** A client with which to try the port. */
  hint?: string;
}

export interface Reading {
  metric: string;
  labels: Record<string, string>;
  value: number;
}

export interface ProcessReport {
  id: string;
  hostname: string;
  pid: number;
  version: string;
  services: string[];
  startedAt: number;
  /** The time since the start, by a monotonic clock. */
  uptimeMs: number;
  checks: Record<string, boolean>;
  memoryBytes: number;
  endpoints: Endpoint[];
  readings: Reading[];
}

export const REPORT_EVERY_MS = 2000;

export const processes = {
  reports: topic<ProcessReport>('processes.reports'),
  stopped: topic<{ id: string }>('processes.stopped'),
};

/** Selects the traffic to show. Every field that is given must match. */
export interface WireFilter {
  protocol?: string;
  /** One address, or a range in CIDR form. */
  address?: string;
  port?: number;
  /** If this is given, only that session's connections are shown. */
  sessionId?: string;
}

export interface WireRecord {
  at: number;
  kind: 'opened' | 'received' | 'sent' | 'refused' | 'closed';
  protocol: string;
  address: string;
  port: number;
  name?: string;
  size?: number;
  /** The start of the frame, with `**` for each masked byte. It is absent when none of the frame may be shown. */
  hex?: string;
  decoded?: string;
  refusal?: RefusalData;
}

/** A marker in place of records that were left out because they came too fast. */
export interface WireGap {
  skipped: number;
}

export const wire = {
  /** Begins or prolongs a watch, or ends it if `forMs` is zero. A watch whose watcher has died runs out by itself. */
  watches: topic<{ id: string; filter: WireFilter; forMs: number }>('wire.watches'),
  records: (watchId: string): Topic<(WireRecord | WireGap)[]> => topic(`wire.records.${watchId}`),
};
