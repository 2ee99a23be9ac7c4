import { packagePath } from '@partyline/runtime';
import { Child } from '@partyline/testkit';
import type { RunningServer } from './servers.ts';

/** The load generator's line of figures. */
export type Report = Record<string, number | undefined>;

export interface Load {
  title: string;
  scenario: 'direct' | 'room' | 'idle' | 'login';
  users: number;
  /** Further flags for the generator. */
  flags?: string[];
  needsFreshServer?: boolean;
  /** Columns by heading. Servers are compared on the first. */
  figures: Record<string, (report: Report) => number | undefined>;
}

const latency: Load['figures'] = { 'p50 ms': (report) => report.p50Ms, 'p99 ms': (report) => report.p99Ms };

const traffic: Load['figures'] = {
  'deliveries/s': (report) => report.deliveredPerSecond,
  ...latency,
  'CPU ms/1000': (report) => 1000 * (report.cpuSecondsPer1000Deliveries ?? Number.NaN),
  MiB: (report) => report.pssAfterMiB,
};

export const LOADS: Record<string, Load> = {
  direct: { title: 'Direct messages, 100 users', scenario: 'direct', users: 100, figures: traffic },
  room: { title: 'One room of 100 users', scenario: 'room', users: 100, figures: traffic },
  login: {
    title: 'Logins, PLAIN against 4,096 rounds',
    scenario: 'login',
    users: 100,
    figures: { 'logins/s': (report) => report.loginsPerSecond, ...latency },
  },
  idle: {
    title: '10,000 idle connections',
    scenario: 'idle',
    users: 10_000,
    needsFreshServer: true,
    figures: { 'KiB each': (report) => report.pssKiBPerSession },
  },
};

/** Fails if a message was lost, doubled or reordered. */
export async function runLoad(load: Load, server: RunningServer, seconds: string): Promise<Report> {
  const options = { scenario: load.scenario, users: load.users, seconds, port: server.xmppPort, pids: server.pids };
  const args = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
  const generator = new Child(process.execPath, [
    packagePath('bench', 'xmpp-load.mjs'),
    ...args,
    ...(load.flags ?? []),
  ]);
  if ((await generator.exited) !== 0) throw new Error((generator.stderr + generator.stdout).trim());
  return JSON.parse(generator.stdout);
}
