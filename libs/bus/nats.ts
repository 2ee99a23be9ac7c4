import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, credsAuthenticator, type NatsConnection } from '@nats-io/transport-node';
import { MAX_PAYLOAD_BYTES, type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';

const QUEUE_GROUP = 'partyline';
const FLUSH_TIMEOUT_MS = 2000;

/** The files are read anew for each connection, so that renewed ones take effect. */
export interface NatsOptions {
  credentialsFile?: string;
  caFile?: string;
  certFile?: string;
  keyFile?: string;
  log?: { info(message: string): void; warn(message: string): void };
  /** Is called when the bus can no longer carry this process's messages, and trying again will not help. */
  giveUp?(reason: string): void;
}

function payloadProblem({ info }: NatsConnection): string | undefined {
  if (!info || info.max_payload >= MAX_PAYLOAD_BYTES) return undefined;
  return `its max_payload is ${info.max_payload} bytes, and must be at least ${MAX_PAYLOAD_BYTES}`;
}

export class NatsTransport implements Transport {
  readonly local = false;
  readonly #reconnectListeners = new Set<() => void>();

  #closing = false;

  private constructor(
    private readonly nats: NatsConnection,
    private readonly options: NatsOptions,
  ) {
    void this.#watchStatus();
  }

  /** `urls` is one address or several joined by commas. Credentials are taken from the first. */
  static async connect(urls: string, options: NatsOptions = {}): Promise<NatsTransport> {
    const { credentialsFile, caFile, certFile, keyFile } = options;
    const servers = urls.split(',').map((url) => new URL(url.trim()));
    const user = decodeURIComponent(servers[0]?.username ?? '');
    const pass = decodeURIComponent(servers[0]?.password ?? '');
    const nats = await connect({
      servers: servers.map((server) => server.host),
      ...(pass ? { user, pass } : user ? { token: user } : {}),
      ...(credentialsFile ? { authenticator: credsAuthenticator(() => readFileSync(credentialsFile)) } : {}),
      ...(servers[0]?.protocol === 'tls:' || caFile || certFile ? { tls: { caFile, certFile, keyFile } } : {}),
      name: 'partyline',
      timeout: 5000,
      maxReconnectAttempts: -1,
      // By default the client closes for good after two refusals, though the password may be accepted again soon.
      ignoreAuthErrorAbort: true,
      reconnectTimeWait: 250,
      pingInterval: 3000,
      noAsyncTraces: true,
    });
    const problem = payloadProblem(nats);
    if (!problem) return new NatsTransport(nats, options);
    await nats.close();
    throw new Error(problem);
  }

  async #watchStatus(): Promise<void> {
    const { log, giveUp } = this.options;
    let lastError: string | undefined;
    for await (const status of this.nats.status()) {
      if (status.type === 'disconnect') {
        log?.warn(`The connection to NATS at ${status.server} was lost. Reconnecting.`);
      } else if (status.type === 'error' && status.error.message !== lastError) {
        // Each attempt to reconnect meets the same refusal, which is worth only one line.
        lastError = status.error.message;
        log?.warn(`NATS reports an error: ${lastError}`);
      } else if (status.type === 'reconnect') {
        lastError = undefined;
        log?.info(`Connected to NATS at ${status.server} again.`);
        const problem = payloadProblem(this.nats);
        if (problem) giveUp?.(`NATS at ${status.server} cannot be used: ${problem}.`);
        for (const listener of this.#reconnectListeners) listener();
      }
    }
    const cause = await this.nats.closed();
    if (!this.#closing) giveUp?.(`The connection to NATS has closed for good${cause ? `: ${cause.message}` : ''}.`);
  }

  publish(subject: string, payload: string): void {
    if (!this.nats.isClosed()) this.nats.publish(subject, payload);
  }

  // This file uses callbacks throughout, because the NATS client's iterators queue without bound.
  subscribe(subject: string, receive: Receiver): Unsubscribe {
    const subscription = this.nats.subscribe(subject, {
      callback: (error, message) => {
        if (!error) receive(message.string(), message.subject);
      },
    });
    return () => subscription.unsubscribe();
  }

  async request(subject: string, payload: string, timeoutMs: number): Promise<string> {
    try {
      return (await this.nats.request(subject, payload, { timeout: timeoutMs })).string();
    } catch {
      throw unavailable();
    }
  }

  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe {
    const subscription = this.nats.subscribe(subject, {
      queue: QUEUE_GROUP,
      callback: (error, message) => {
        if (error) return;
        void answer(message.string()).then((reply) => message.reply && this.publish(message.reply, reply));
      },
    });
    return () => subscription.unsubscribe();
  }

  async flush(): Promise<void> {
    const flushed = this.nats.flush().then(
      () => true,
      () => false,
    );
    if (!(await Promise.race([flushed, sleep(FLUSH_TIMEOUT_MS, false, { ref: false })]))) throw unavailable();
  }

  onReconnect(listener: () => void): Unsubscribe {
    this.#reconnectListeners.add(listener);
    return () => this.#reconnectListeners.delete(listener);
  }

  async close(): Promise<void> {
    this.#closing = true;
    await this.flush().catch(() => {});
    await this.nats.close();
  }
}
