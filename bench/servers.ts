// The servers under load. Each has accounts u1..uN, stores every message, and keeps PostgreSQL's default durability.

import { randomUUID } from 'node:crypto';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { visitDatabase, withConnection } from '@partyline/db';
import { nameTag } from '@partyline/model';
import { DataFolder, packagePath } from '@partyline/runtime';
import { Child, Deployment, NatsServer, type ServerProcess, spawnServer } from '@partyline/testkit';

const PEER_PORT = 25_222;
/** The pause between chat4200 frames is switched off, because a room's figures would measure nothing else. */
const SETTINGS = { 'xmpp.requireTls': false, 'chat4200.frameGapMs': 0 };
export const PASSWORD = 'password';

export interface Counts {
  /** The number of requests, replies and events that the processes took from the bus. */
  busMessages: number;
  statements: number;
}

export interface Server {
  /** Returns the port for the user with this index. Users are spread evenly over the edge processes. */
  port(protocol: string, index: number): number;
  /** The roots of the process trees whose CPU and memory count. */
  pids: number[];
  counts?(): Promise<Counts>;
  withDatabase?(work: (url: string) => Promise<unknown>): Promise<unknown>;
}

export interface LaunchOptions {
  accounts: number;
  /** A folder for the CPU profiles of Partyline's processes. */
  profile?: string;
}

/** Starts a server in `folder`. It passes `atEnd` a function for each thing that must be stopped afterwards. */
type Launch = (
  folder: string,
  options: LaunchOptions,
  atEnd: (stop: () => Promise<unknown>) => void,
) => Promise<Server>;

/** Makes u2 and the rest as copies of u1, which spares hashing a password for each. start-peer.sh does the same. */
function copyAccounts(url: string, accounts: number): Promise<unknown> {
  const names = Array.from({ length: accounts - 1 }, (_, index) => `u${index + 2}`);
  const copy = `
    with made as (
      insert into users (id, name, key, tag, role)
      select id, name, name, tag, 'member' from unnest($1::uuid[], $2::text[], $3::text[]) as new (id, name, tag)
      returning id)
    insert into credentials (user_id, form, verifier) select id, form, verifier from made, credentials`;
  return withConnection(url, async (db) => {
    await db.query(copy, [names.map(() => randomUUID()), names, names.map(nameTag)]);
    await db.query('analyze users, credentials');
  });
}

async function countsOf(processes: ServerProcess[]): Promise<Counts> {
  const pages = processes.map(async ({ ports }) => {
    const response = await fetch(`http://127.0.0.1:${ports.admin ?? ports.health}/metrics`);
    return response.text();
  });
  const lines = (await Promise.all(pages)).flatMap((page) => page.split('\n'));
  const sum = (series: RegExp): number =>
    lines.reduce((total, line) => total + (series.test(line) ? Number(line.split(' ').at(-1)) : 0), 0);
  return {
    busMessages: sum(/^partyline_bus_messages_total.*"(received|served|requested)"/),
    statements: sum(/^partyline_database_statements_total/),
  };
}

/**
 * Returns a launcher for Partyline with this many edge processes on NATS. With none, everything runs in one process.
 */
function partyline(edgeProcesses: number): Launch {
  return async (data, { accounts, profile }, atEnd) => {
    const node = [process.execPath, ...(profile ? ['--cpu-prof', `--cpu-prof-dir=${resolve(profile)}`] : [])];
    const nats = edgeProcesses > 0 ? await NatsServer.start() : undefined;
    if (nats) atEnd(() => nats.stop());
    const processes: ServerProcess[] = [];
    for (const names of nats ? [['core', 'admin'], ...Array(edgeProcesses).fill(['edges'])] : [[]]) {
      const started = await spawnServer(names, { data, natsUrl: nats?.url, ...SETTINGS }, node);
      atEnd(() => started.child.stop());
      processes.push(started);
    }
    const edges = processes.slice(nats ? 1 : 0).map(({ ports }) => ports);
    const deployment = new Deployment(edges, processes[0]?.ports.admin);
    const withDatabase = (work: (url: string) => Promise<unknown>): Promise<unknown> =>
      visitDatabase(undefined, new DataFolder(data), work);
    await deployment.createAccount('u1', { password: PASSWORD });
    await withDatabase((url) => copyAccounts(url, accounts));
    return {
      port: (protocol, index) => deployment.port(protocol, index),
      pids: [...processes.map(({ child }) => child.process.pid), nats?.pid].flatMap((pid) => pid ?? []),
      counts: () => countsOf(processes),
      withDatabase,
    };
  };
}

/** Returns a launcher for a peer, which is another XMPP server that Partyline is compared with. */
function peer(name: 'ejabberd' | 'prosody'): Launch {
  return async (folder, { accounts }, atEnd) => {
    // The peers run under their own system accounts.
    await chmod(folder, 0o755);
    const script = packagePath('bench', 'start-peer.sh');
    const launcher = new Child('bash', [script, name, join(folder, name), String(PEER_PORT), String(accounts)]);
    atEnd(() => launcher.stop());
    const [, pids = ''] = await launcher.printed(/ready pids=([\d,]+)/, 180_000);
    return { port: () => PEER_PORT, pids: pids.split(',').map(Number) };
  };
}

export const SERVERS: Record<string, Launch> = {
  partyline: partyline(0),
  'partyline-nats': partyline(1),
  'partyline-nats2': partyline(2),
  'partyline-nats4': partyline(4),
  ejabberd: peer('ejabberd'),
  prosody: peer('prosody'),
};

/** Runs `work` against a freshly made server. */
export async function withServer(
  launch: Launch,
  order: LaunchOptions,
  work: (server: Server) => Promise<void>,
): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'partyline-bench-'));
  const stops: (() => Promise<unknown>)[] = [];
  try {
    await work(await launch(folder, order, (stop) => stops.unshift(stop)));
  } finally {
    for (const stop of stops) await stop();
    await rm(folder, { recursive: true, force: true });
  }
}
