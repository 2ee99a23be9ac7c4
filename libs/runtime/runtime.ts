import { Bus, LocalTransport, NatsTransport, type Transport } from '@partyline/bus';
import { type Endpoint, isRefusal } from '@partyline/model';
import { isLoopback } from './addresses.ts';
import { type Certificate, loadCertificate } from './certificate.ts';
import { DataFolder } from './data-folder.ts';
import { Health } from './health.ts';
import { countingErrors, createLog, type Log } from './log.ts';
import { Metrics } from './metrics.ts';
import type { GeneralSettings } from './settings/general.ts';
import { errorText, StartupError, withoutCredentials } from './startup-error.ts';
import { TracingTransport } from './tracing.ts';

export interface RuntimeOptions {
  log?: Log;
  /** Lets a test come between the services and the bus. */
  wrapTransport?: (transport: Transport) => Transport;
}

/** What the services of one process share. */
export class Runtime {
  readonly health = new Health();
  /** The rows of the table that `serve` prints. */
  readonly endpoints: Endpoint[] = [];
  readonly data: DataFolder;
  readonly #cleanups: (() => unknown)[] = [];
  #certificate: Promise<Certificate> | undefined;
  #stopped: Promise<void> | undefined;

  private constructor(
    readonly settings: GeneralSettings,
    readonly log: Log,
    readonly bus: Bus,
    readonly metrics: Metrics,
  ) {
    this.data = new DataFolder(settings.data);
    this.health.add('bus', () => bus.flush());
    this.onStop(() => bus.close());
    metrics.beforeReading(() => {
      for (const [kind, count] of Object.entries(bus.counts))
        metrics.meter('bus_messages_total', { kind }).value = count;
    });
  }

  static async start(settings: GeneralSettings, options: RuntimeOptions = {}): Promise<Runtime> {
    const metrics = new Metrics();
    const log = countingErrors(options.log ?? (await createLog(settings.logLevel)), metrics.meter('errors_total'));
    let transport = await openTransport(settings.natsUrl);
    if (log.isLevelEnabled('debug')) transport = new TracingTransport(transport, log);
    const bus = new Bus(options.wrapTransport?.(transport) ?? transport, (err, subject) =>
      log.error({ err, subject }, 'a bus handler failed'),
    );
    return new Runtime(settings, log, bus, metrics);
  }

  get stopping(): boolean {
    return this.#stopped !== undefined;
  }

  get registrationOpen(): boolean {
    const { registration, host } = this.settings;
    return registration ? registration === 'open' : isLoopback(host);
  }

  async secret(): Promise<string> {
    return this.settings.secret || this.data.randomSecret('secret');
  }

  certificate(): Promise<Certificate> {
    this.#certificate ??= loadCertificate(this.settings, this.data);
    return this.#certificate;
  }

  /** Clean-ups run in reverse order, so that nothing outlives what it depends on. */
  onStop(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  /** Repeats `task` until the process stops, never twice at once. The result runs it ahead of time. */
  every(intervalMs: number, what: string, task: () => Promise<unknown>): () => void {
    let running: Promise<unknown> | undefined;
    let stopped = false;
    const run = (): void => {
      if (stopped) return;
      running ??= task()
        .catch((error) => this.report(error, what))
        .finally(() => {
          running = undefined;
        });
    };
    const timer = setInterval(run, intervalMs);
    this.onStop(() => {
      stopped = true;
      clearInterval(timer);
      return running;
    });
    return run;
  }

  /** Logs the failure of work that nobody waits for. A refusal is expected now and then; anything else is a bug. */
  report(error: unknown, what: string): void {
    if (!isRefusal(error)) this.log.error({ err: error }, `${what} failed`);
    else if (!this.stopping) this.log.warn({ refusal: error.code }, `${what} failed: ${error.message}`);
  }

  stop(): Promise<void> {
    this.#stopped ??= Promise.resolve().then(async () => {
      for (let cleanup = this.#cleanups.pop(); cleanup; cleanup = this.#cleanups.pop()) {
        try {
          await cleanup();
        } catch (error) {
          this.report(error, 'stopping');
        }
      }
    });
    return this.#stopped;
  }
}

async function openTransport(natsUrl: string | undefined): Promise<Transport> {
  if (!natsUrl) return new LocalTransport();
  return NatsTransport.connect(natsUrl).catch((error) => {
    throw new StartupError(
      `Cannot reach NATS at ${withoutCredentials(natsUrl)}: ${errorText(error)}. Start it, or correct PARTYLINE_NATS_URL.`,
    );
  });
}
