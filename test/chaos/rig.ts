// Two core processes, two edge processes, two outbox workers, NATS and PostgreSQL, each of which can be killed and started again.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedPostgres, withConnection } from '@partyline/db';
import { DataFolder, packagePath } from '@partyline/runtime';
import {
  Child,
  Deployment,
  errorsLogged,
  NatsServer,
  type ServerProcess,
  spawnServer,
  type TestSettings,
  testEnvironment,
} from '@partyline/testkit';
import { LossyBus } from './lossy-bus.ts';
import { type OutboxHistory, readOutboxHistory } from './outbox-check.ts';
import { openRelay, type Relay } from './relay.ts';

const SERVICES = { core: ['core', 'admin'], edge: ['edges'] };

export const NATS_PASSWORD = 'chaos';
export const natsConfig = (password: string): string => `authorization { user: partyline, password: ${password} }`;

export type Tier = keyof typeof SERVICES | 'outbox';

async function spawnOutboxWorker(settings: TestSettings): Promise<ServerProcess> {
  const script = packagePath('test', 'chaos', 'outbox-worker.ts');
  const child = new Child(process.execPath, ['--import', 'tsx', script], {
    env: testEnvironment(settings),
    cwd: packagePath(),
  });
  await child.printed(/^working$/m).catch(async (error) => {
    await child.stop('SIGKILL');
    throw error;
  });
  return { child, ports: {} };
}

export class Rig {
  readonly #running: Record<Tier, ServerProcess[]> = { core: [], edge: [], outbox: [] };
  readonly #everStarted: ServerProcess[] = [];

  private constructor(
    readonly postgres: EmbeddedPostgres,
    readonly nats: NatsServer,
    readonly bus: LossyBus,
    private readonly relay: Relay,
    /** Stands between the core processes and PostgreSQL. */
    readonly databaseRelay: Relay,
    private readonly settings: TestSettings,
  ) {}

  static async start(folder: string, random: () => number, extra: TestSettings): Promise<Rig> {
    const postgres = await EmbeddedPostgres.start(new DataFolder(folder));
    await withConnection(postgres.url, (client) =>
      client.query('create table chaos_written (id bigserial, line text)'),
    );
    const nats = await NatsServer.start(natsConfig(NATS_PASSWORD));
    const bus = new LossyBus(random);
    const relay = await openRelay(Number(new URL(nats.url).port), bus.carryBack);
    const databaseUrl = new URL(postgres.url);
    const databaseRelay = await openRelay(Number(databaseUrl.port));
    databaseUrl.port = String(databaseRelay.port);
    const natsUrl = `nats://partyline:${NATS_PASSWORD}@127.0.0.1:${relay.port}`;
    const settings = { data: folder, databaseUrl: databaseUrl.href, natsUrl, ...extra };
    const rig = new Rig(postgres, nats, bus, relay, databaseRelay, settings);
    const starts = await Promise.allSettled(
      [0, 1].flatMap((replica) => (['core', 'edge', 'outbox'] as const).map((tier) => rig.launch(tier, replica))),
    );
    const failure = starts.find((start) => start.status === 'rejected');
    if (!failure) return rig;
    await rig.stop();
    throw failure.reason;
  }

  /** The admin API of a core process. */
  get admin(): Deployment {
    return new Deployment([], this.process('core', 0).ports.admin);
  }

  get postmasterPid(): number {
    return Number.parseInt(readFileSync(join(String(this.settings.data), 'postgres', 'postmaster.pid'), 'utf8'), 10);
  }

  /** What any process took for a bug of its own, or died of. */
  get errors(): string[] {
    return this.#everStarted.flatMap(({ child }) => [
      ...errorsLogged(child.stdout),
      ...(child.stderr ? [child.stderr] : []),
    ]);
  }

  outboxHistory(): Promise<OutboxHistory> {
    return readOutboxHistory(this.postgres.url, String(this.settings.data));
  }

  process(tier: Tier, replica: number): ServerProcess {
    return this.#running[tier][replica] as ServerProcess;
  }

  async launch(tier: Tier, replica: number): Promise<void> {
    const started = await (tier === 'outbox'
      ? spawnOutboxWorker(this.settings)
      : spawnServer(SERVICES[tier], this.settings));
    this.#running[tier][replica] = started;
    this.#everStarted.push(started);
  }

  async stop(): Promise<void> {
    await Promise.all(this.#everStarted.map(({ child }) => child.stop('SIGKILL')));
    this.relay.close();
    this.databaseRelay.close();
    await this.nats.remove();
    await this.postgres.stop();
  }
}
