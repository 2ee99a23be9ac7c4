// One server process with a small heap. Two people chat on it through every test, and its size is checked after each.

import {
  Deployment,
  errorsLogged,
  MIGRATED,
  preparedFolder,
  scratchDatabase,
  spawnServer,
  uniqueName,
  Wire,
} from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Bystanders } from '../clients/bystanders.ts';
import type { TestClient, TestProtocol } from '../clients/client.ts';
import { metric } from '../clients/monitor.ts';

const HEAP_MIB = 160;
/** The cap on the whole process is higher than that on its heap, because buffers lie outside the heap. */
const RESIDENT_MIB = 450;
export const MIB = 1024 * 1024;

const BALANCER = '127.3.1.1';

/** The server's limits. Those not named here are at their defaults. */
export const LIMITS = {
  trustedProxies: BALANCER,
  'limits.commandsPerSecond': 100,
  'limits.commandBurst': 20,
  'limits.connectionsPerAddress': 48,
  'limits.failedLoginsPerMinute': 3,
  'limits.registrationsPerHour': 2,
  'limits.waitingMessages': 3,
  'roster.contacts': 2,
  'files.fileMib': 1,
  'files.attachmentMib': 1,
  'files.quotaMib': 1.5,
};

export let server: Deployment;
let bystanders: Bystanders;

export function useCappedServer(): void {
  let stop: () => Promise<void>;
  beforeAll(async () => {
    const unhurried = { 'chat4200.frameGapMs': 0, 'gonzo.frameGapMs': 0, 'ws2017.timeoutSeconds': 600 };
    const settings = { data: preparedFolder(), databaseUrl: await scratchDatabase(MIGRATED), rateLimits: true };
    const { child, ports } = await spawnServer([], { ...settings, ...unhurried, ...LIMITS }, [
      process.execPath,
      `--max-old-space-size=${HEAP_MIB}`,
    ]);
    stop = async () => {
      expect(await child.stop(), child.stderr).toBe(0);
      expect(errorsLogged(child.stdout)).toEqual([]);
    };
    server = new Deployment([ports], ports.admin);
    bystanders = await Bystanders.enter(server);
  });
  afterAll(() => stop());
}

export function abuse(title: string, work: () => Promise<void>): void {
  test(title, async () => {
    await bystanders.chatDuring(work());
    const resident = (await metric(server, 'process_resident_memory_bytes')) / MIB;
    expect(resident).toBeGreaterThan(0);
    expect(resident).toBeLessThan(RESIDENT_MIB);
  });
}

/** Returns a connection that is closed when the test ends. */
export async function dial(port: number, from?: string): Promise<Wire> {
  const wire = await Wire.connect(port, from);
  onTestFinished(() => wire.close());
  return wire;
}

/** Connects as a balancer would for a client at this IPv6 address. */
export async function dialFor(address: string, port: number): Promise<Wire> {
  const wire = await dial(port, BALANCER);
  wire.write(`PROXY TCP6 ${address} ::1 50000 ${port}\r\n`);
  return wire;
}

export interface User {
  protocol: string;
  client: TestClient;
  wires: Wire[];
}

/** Signs in one user of each protocol, over TCP where there is a choice. They leave when the test ends. */
export async function usersOf(protocols: TestProtocol[]): Promise<User[]> {
  const users: User[] = [];
  onTestFinished(async () => void (await Promise.all(users.map(({ client }) => client.close()))));
  for (const { name, connect } of protocols) {
    const [client, wires] = await Wire.gather(() => connect(server, uniqueName(`${name}-`), 1));
    users.push({ protocol: name, client, wires });
  }
  return users;
}
