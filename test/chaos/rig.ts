// Two core and two edge processes, NATS and PostgreSQL, each of which can be killed and started again.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedPostgres } from '@partyline/db';
import { DataFolder } from '@partyline/runtime';
import {
  Deployment,
  errorsLogged,
  NatsServer,
  type ServerProcess,
  spawnServer,
  type TestSettings,
} from '@partyline/testkit';
import { LossyBus } from './lossy-bus.ts';
import { openRelay, type Relay } from './relay.ts';

const SERVICES = { core: ['core', 'admin'], edge: ['edges'] };

export const NATS_PASSWORD = 'chaos';
export const natsConfig = (password: string): string => `authorization { user: partyline, password: ${password} }`;

export type Tier = keyof typeof SERVICES;

export class Rig {
  readonly #running: Record<Tier, ServerProcess[]> = { core: [], edge: [] };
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
      [0, 1].flatMap((replica) => [rig.launch('core', replica), rig.launch('edge', replica)]),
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

  process(tier: Tier, replica: number): ServerProcess {
    return this.#running[tier][replica] as ServerProcess;
  }

  async launch(tier: Tier, replica: number): Promise<void> {
    const started = await spawnServer(SERVICES[tier], this.settings);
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
