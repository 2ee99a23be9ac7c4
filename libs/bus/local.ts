import { type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';

class Registry<Handler> {
  readonly #bySubject = new Map<string, Set<Handler>>();

  add(subject: string, handler: Handler): Unsubscribe {
    const handlers = this.#bySubject.get(subject) ?? new Set();
    this.#bySubject.set(subject, handlers.add(handler));
    return () => {
      if (handlers.delete(handler) && handlers.size === 0) this.#bySubject.delete(subject);
    };
  }

  get empty(): boolean {
    return this.#bySubject.size === 0;
  }

  get(subject: string): Set<Handler> | undefined {
    return this.#bySubject.get(subject);
  }
}

function deliver(subscribers: Set<Receiver> | undefined, subject: string, payload: string): void {
  if (!subscribers) return;
  const present = [...subscribers];
  queueMicrotask(() => {
    for (const receive of present) if (subscribers.has(receive)) receive(payload, subject);
  });
}

/** The bus of a single process. Like a network, it never calls back before the sender has returned. */
export class LocalTransport implements Transport {
  readonly local = true;
  readonly #subscribers = new Registry<Receiver>();
  readonly #wildcards = new Registry<Receiver>();
  readonly #servers = new Registry<(payload: string) => Promise<string>>();

  publish(subject: string, payload: string): void {
    deliver(this.#subscribers.get(subject), subject, payload);
    if (!this.#wildcards.empty) deliver(this.#wildcards.get(subject.replace(/[^.]*$/, '*')), subject, payload);
  }

  subscribe(subject: string, receive: Receiver): Unsubscribe {
    return (subject.endsWith('.*') ? this.#wildcards : this.#subscribers).add(subject, receive);
  }

  request(subject: string, payload: string, timeoutMs: number): Promise<string> {
    const [answer] = this.#servers.get(subject) ?? [];
    if (!answer) return Promise.reject(unavailable());
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(unavailable()), timeoutMs);
      void Promise.resolve(payload)
        .then(answer)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe {
    return this.#servers.add(subject, answer);
  }

  async flush(): Promise<void> {}

  onReconnect(): Unsubscribe {
    return () => {};
  }

  async close(): Promise<void> {}
}
