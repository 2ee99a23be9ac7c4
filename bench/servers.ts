// The servers under load. Each has accounts u1..uN, stores every message, and keeps PostgreSQL's default durability.

import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { Child, Deployment, NatsServer, type ServerProcess, spawnServer } from '@partyline/testkit';

const PEER_PORT = 25_222;
const PASSWORD = 'password';
const ACCOUNTS_AT_ONCE = 8;

export interface RunningServer {
  xmppPort: number;
  /** The roots of the process trees whose CPU and memory count. */
  pids: number[];
  stop(): Promise<void>;
}

type Launch = (folder: string, users: number) => Promise<RunningServer>;

async function createAccounts(adminPort: number | undefined, users: number): Promise<void> {
  const deployment = new Deployment([], adminPort);
  const names = Array.from({ length: users }, (_, index) => `u${index + 1}`).values();
  const work = async (): Promise<void> => {
    for (const name of names) await deployment.createAccount(name, { password: PASSWORD });
  };
  await Promise.all(Array.from({ length: ACCOUNTS_AT_ONCE }, work));
}

function partyline(apart: boolean): Launch {
  return async (data, users) => {
    const nats = apart ? await NatsServer.start() : undefined;
    const settings = { data, natsUrl: nats?.url, 'xmpp.requireTls': false };
    const processes: ServerProcess[] = [];
    const stop = async (): Promise<void> => {
      for (const { child } of processes.toReversed()) await child.stop();
      await nats?.stop();
    };
    try {
      for (const names of apart ? [['core', 'admin'], ['xmpp']] : [[]])
        processes.push(await spawnServer(names, settings));
      await createAccounts(processes[0]?.ports.admin, users);
    } catch (error) {
      await stop();
      throw error;
    }
    const pids = [...processes.map(({ child }) => child.process.pid), nats?.pid].flatMap((pid) => pid ?? []);
    return { xmppPort: processes.at(-1)?.ports.xmpp ?? 0, pids, stop };
  };
}

function peer(name: 'ejabberd' | 'prosody'): Launch {
  return async (folder, users) => {
    // The peers run under their own system accounts.
    await chmod(folder, 0o755);
    const args = [packagePath('bench', 'start-peer.sh'), name, join(folder, name), String(PEER_PORT), String(users)];
    const launcher = new Child('bash', args);
    const [, pids = ''] = await launcher.printed(/ready pids=([\d,]+)/, 180_000);
    return { xmppPort: PEER_PORT, pids: pids.split(',').map(Number), stop: async () => void (await launcher.stop()) };
  };
}

export const SERVERS: Record<string, Launch> = {
  partyline: partyline(false),
  'partyline-nats': partyline(true),
  ejabberd: peer('ejabberd'),
  prosody: peer('prosody'),
};

/** Runs `work` against a freshly made server. */
export async function withServer<Result>(
  launch: Launch,
  users: number,
  work: (server: RunningServer) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'partyline-bench-'));
  try {
    const server = await launch(folder, users);
    return await work(server).finally(() => server.stop());
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
