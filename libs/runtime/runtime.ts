import { Bus, type Transport } from '@partyline/bus';
import { type Endpoint, isRefusal } from '@partyline/model';
import { isLoopback } from './addresses.ts';
import type { Certificate } from './certificate.ts';
import { DataFolder } from './data-folder.ts';
import { Health } from './health.ts';
import { LiveCertificate } from './live-certificate.ts';
import { countingErrors, createLog, type Log } from './log.ts';
import { Metrics } from './metrics.ts';
import type { GeneralSettings } from './settings/general.ts';
import { TokenBuckets } from './token-bucket.ts';
import { TracingTransport } from './tracing.ts';
import { openTransport } from './transport.ts';

const CERTIFICATE_CHECK_MS = 1000;
const DAY_MS = 86_400_000;

export interface RuntimeOptions {
  log?: Log;
  /** Lets a test come between the services and the bus. */
  wrapTransport?: (transport: Transport) => Transport;
}

/**
 * What the services of one process share: settings, log, bus, metrics, health, data folder and certificate.
 *
 * It also owns the shutdown. Whoever opens something registers a clean-up with `onStop`. `stop` runs each clean-up
 * once, newest first and one at a time, and carries on if one fails. The bus is registered before any service starts,
 * so the services' clean-ups can still use it.
 */
export class Runtime {
  /** The ports that this process listens on. `serve` prints them, and the admin API lists them. */
  readonly endpoints: Endpoint[] = [];
  readonly data: DataFolder;
  readonly #cleanups: (() => unknown)[] = [];
  readonly #rareWarnings = new TokenBuckets(1 / 60, 1);
  #certificate: Promise<LiveCertificate> | undefined;
  #stopped: Promise<void> | undefined;

  private constructor(
    readonly settings: GeneralSettings,
    readonly log: Log,
    readonly bus: Bus,
    readonly metrics: Metrics,
    readonly health: Health,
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
    const health = new Health(log);
    let transport = await openTransport(settings, log, health);
    if (log.isLevelEnabled('debug')) transport = new TracingTransport(transport, log);
    const bus = new Bus(options.wrapTransport?.(transport) ?? transport, (err, subject) =>
      log.error({ err, subject }, 'a bus handler failed'),
    );
    return new Runtime(settings, log, bus, metrics, health);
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

  /** Loads the certificate at the first call, and follows its files from then on. */
  liveCertificate(): Promise<LiveCertificate> {
    this.#certificate ??= this.#followCertificate();
    return this.#certificate;
  }

  async certificate(): Promise<Certificate> {
    return (await this.liveCertificate()).pem;
  }

  /** Reads the certificate's files again. It does nothing in a process that has not loaded a certificate. */
  async reloadCertificate(): Promise<void> {
    await (await this.#certificate)?.reload();
  }

  /** Registers a clean-up for `stop`. Clean-ups run in reverse order, so that nothing outlives what it depends on. */
  onStop(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  /** Runs a part of start-up that the process can do without. If it fails, whatever it has opened is closed again. */
  async undoOnFailure(start: () => Promise<void>): Promise<void> {
    const [lastKept, endpoints] = [this.#cleanups.at(-1), this.endpoints.length];
    try {
      await start();
    } catch (error) {
      this.endpoints.length = endpoints;
      await this.#cleanUp(lastKept);
      throw error;
    }
  }

  /** Repeats `task` until the process stops, never twice at once. Returns a function that runs it ahead of time. */
  every(intervalMs: number, what: string, task: () => Promise<unknown>): () => void {
    const { run, stop } = this.repeat(intervalMs, what, task);
    this.onStop(stop);
    return run;
  }

  /** Repeats `task` as `every` does, but leaves it to the caller to stop. `stop` waits for a run that is under way. */
  repeat(intervalMs: number, what: string, task: () => Promise<unknown>): { run(): void; stop(): Promise<void> } {
    let running: Promise<unknown> | undefined;
    let stopped = false;
    const run = (): void => {
      if (stopped) return;
      running ??= new Promise((resolve) => resolve(task()))
        .catch((error) => this.report(error, what))
        .finally(() => {
          running = undefined;
        });
    };
    const timer = setInterval(run, intervalMs);
    const stop = async (): Promise<void> => {
      stopped = true;
      clearInterval(timer);
      await running;
    };
    return { run, stop };
  }

  /** Logs a warning, but the same text at most once a minute. It suits a set-up mistake that every connection meets. */
  warnRarely(text: string): void {
    if (this.#rareWarnings.of(text).take()) this.log.warn(text);
  }

  /** Logs the failure of work that nobody waits for. A refusal is expected now and then; anything else is a bug. */
  report(error: unknown, what: string): void {
    if (!isRefusal(error)) this.log.error({ err: error }, `${what} failed`);
    else if (!this.stopping) this.log.warn({ refusal: error.code }, `${what} failed: ${error.message}`);
  }

  stop(): Promise<void> {
    this.#stopped ??= Promise.resolve().then(() => this.#cleanUp());
    return this.#stopped;
  }

  /** Runs, newest first, the clean-ups that were registered after `lastKept`, or all of them. */
  async #cleanUp(lastKept?: () => unknown): Promise<void> {
    while (this.#cleanups.length > 0 && this.#cleanups.at(-1) !== lastKept) {
      try {
        await this.#cleanups.pop()?.();
      } catch (error) {
        this.report(error, 'stopping');
      }
    }
  }

  async #followCertificate(): Promise<LiveCertificate> {
    const certificate = await LiveCertificate.open(this, this.metrics.meter('certificate_expiry_timestamp_seconds'));
    const timers = [setInterval(() => certificate.warnOfProblems(), DAY_MS).unref()];
    if (this.settings.tlsCertificate)
      timers.push(setInterval(() => certificate.reload(), CERTIFICATE_CHECK_MS).unref());
    // The certificate is shared, so it outlasts the service that happened to ask for it first.
    this.#cleanups.unshift(() => timers.forEach(clearInterval));
    return certificate;
  }
}
