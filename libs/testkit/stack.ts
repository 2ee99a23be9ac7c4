import { catalog, chooseServices, startServices } from '@partyline/cli';
import { loadSettings, Runtime, type RuntimeOptions } from '@partyline/runtime';
import { pino } from 'pino';
import { NatsServer } from './nats-server.ts';
import { preparedFolder, scratchDatabase } from './scratch.ts';
import { errorsLogged, type Ports, type ServerProcess, spawnServer } from './server-process.ts';
import { MIGRATED } from './templates.ts';
import { ADMIN_TOKEN, PASSWORD, type TestSettings, testEnvironment } from './test-settings.ts';

export interface AdminReply {
  status: number;
  headers: Headers;
  // biome-ignore lint/suspicious/noExplicitAny: a test asserts on whatever came back
  body: any;
}

/** A running Partyline as its users reach it: through ports. */
export class Deployment {
  constructor(
    private readonly edges: Ports[],
    private readonly adminPort: number | undefined,
  ) {}

  /** Returns the port with this name. In a cluster, different values of `replica` reach different edge processes. */
  port(name: string, replica = 0): number {
    const port = this.edges[replica % this.edges.length]?.[name] ?? (name === 'admin' ? this.adminPort : undefined);
    if (port === undefined) throw new Error(`Nothing called ${name} is listening`);
    return port;
  }

  async admin(method: string, path: string, body?: unknown): Promise<AdminReply> {
    const response = await fetch(`http://127.0.0.1:${this.adminPort}/api/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, ...(body ? { 'content-type': 'application/json' } : {}) },
      body: body ? JSON.stringify(body) : undefined,
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text ? JSON.parse(text) : undefined };
  }

  async createAccount(name: string, { password = PASSWORD, role = 'member' } = {}): Promise<void> {
    const create = (): Promise<AdminReply> => this.admin('POST', '/accounts', { name, password, role });
    const first = await create();
    // On a loaded machine, creating the first account can time out with a 503 and yet succeed.
    const { status, body } = first.status === 503 ? await create() : first;
    if (status === 201 || (status === 409 && first.status === 503)) return;
    throw new Error(`Creating ${name} gave ${status}: ${body.detail}`);
  }
}

function failOnErrors(lines: string[]): void {
  if (lines.length > 0) throw new Error(`The server logged errors:\n${lines.join('\n')}`);
}

/** Runs every service inside the test's own process, on a real database. */
export class Stack extends Deployment {
  private constructor(
    readonly runtime: Runtime,
    /** The lines that were logged as errors. `stop` fails on them, so a test that expects one takes it out. */
    readonly errors: string[],
    ports: Ports,
  ) {
    super([ports], ports.admin);
  }

  static async start(
    settings: TestSettings = {},
    { services = [], wrapTransport }: { services?: string[] } & Pick<RuntimeOptions, 'wrapTransport'> = {},
  ): Promise<Stack> {
    const databaseUrl = settings.databaseUrl ?? (await scratchDatabase(MIGRATED));
    const loaded = loadSettings(
      catalog,
      services,
      testEnvironment({ data: preparedFolder(), ...settings, databaseUrl }),
    );
    const errors: string[] = [];
    const log = pino({ level: 'error' }, { write: (line) => errors.push(line) });
    const runtime = await Runtime.start(loaded.general, { log, wrapTransport });
    try {
      await startServices(runtime, chooseServices(loaded), loaded);
    } catch (error) {
      await runtime.stop();
      throw error;
    }
    return new Stack(runtime, errors, Object.fromEntries(runtime.endpoints.map(({ name, port }) => [name, port])));
  }

  async stop(): Promise<void> {
    await this.runtime.stop();
    failOnErrors(this.errors);
  }
}

/** Runs two core and two edge processes over a real nats-server. The first core process also serves the admin API. */
export class Cluster extends Deployment {
  private constructor(
    readonly nats: NatsServer,
    /** The settings to give `spawnServer` for one more process of this cluster. */
    readonly settings: TestSettings,
    readonly cores: ServerProcess[],
    readonly edgeProcesses: ServerProcess[],
  ) {
    super(
      edgeProcesses.map(({ ports }) => ports),
      cores[0]?.ports.admin,
    );
  }

  static async start(extra: TestSettings = {}): Promise<Cluster> {
    const nats = await NatsServer.start();
    const settings = {
      data: preparedFolder(),
      databaseUrl: await scratchDatabase(MIGRATED),
      natsUrl: nats.url,
      ...extra,
    };
    const starts = [['core', 'admin'], ['core'], ['edges'], ['edges']].map((names) => spawnServer(names, settings));
    try {
      const processes = await Promise.all(starts);
      return new Cluster(nats, settings, processes.slice(0, 2), processes.slice(2));
    } catch (error) {
      await Promise.allSettled(starts.map(async (start) => (await start).child.stop('SIGKILL')));
      await nats.stop();
      throw error;
    }
  }

  async stop(): Promise<void> {
    for (const group of [this.edgeProcesses, this.cores]) await Promise.all(group.map(({ child }) => child.stop()));
    await this.nats.stop();
    failOnErrors([...this.edgeProcesses, ...this.cores].flatMap(({ child }) => errorsLogged(child.stdout)));
  }
}

/** Both ways to run Partyline, for `describe.each`. What holds in one process must also hold in a cluster. */
export const deployments = [
  { where: 'in one process', start: (settings?: TestSettings): Promise<Stack> => Stack.start(settings) },
  { where: 'in a cluster', start: (settings?: TestSettings): Promise<Cluster> => Cluster.start(settings) },
];
