import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type NatsConnection } from '@nats-io/transport-node';
import { type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';

const QUEUE_GROUP = 'partyline';
const FLUSH_TIMEOUT_MS = 2000;

export class NatsTransport implements Transport {
  readonly local = false;
  readonly #reconnectListeners = new Set<() => void>();

  private constructor(private readonly nats: NatsConnection) {
    void this.#watchStatus();
  }

  /** `urls` is one address or several joined by commas. Credentials are taken from the first. */
  static async connect(urls: string): Promise<NatsTransport> {
    const servers = urls.split(',').map((url) => new URL(url.trim()));
    const user = decodeURIComponent(servers[0]?.username ?? '');
    const pass = decodeURIComponent(servers[0]?.password ?? '');
    const nats = await connect({
      servers: servers.map((server) => server.host),
      ...(pass ? { user, pass } : user ? { token: user } : {}),
      ...(servers[0]?.protocol === 'tls:' ? { tls: {} } : {}),
      name: 'partyline',
      timeout: 5000,
      maxReconnectAttempts: -1,
      reconnectTimeWait: 250,
      pingInterval: 3000,
      noAsyncTraces: true,
    });
    return new NatsTransport(nats);
  }

  async #watchStatus(): Promise<void> {
    for await (const status of this.nats.status()) {
      if (status.type === 'reconnect') for (const listener of this.#reconnectListeners) listener();
    }
  }

  publish(subject: string, payload: string): void {
    if (!this.nats.isClosed()) this.nats.publish(subject, payload);
  }

  // Callbacks rather than iterators throughout: the client's iterators queue without bound.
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
    await this.flush().catch(() => {});
    await this.nats.close();
  }
}
