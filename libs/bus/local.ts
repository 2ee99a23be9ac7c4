import { type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';

/** Keeps handlers by subject. Most subjects have one handler, which an array holds in less memory than a set. */
class Registry<Handler> {
  /** The arrays are replaced and never changed, so whoever holds one has a snapshot. */
  readonly #bySubject = new Map<string, readonly Handler[]>();

  add(subject: string, handler: Handler): Unsubscribe {
    this.#bySubject.set(subject, this.get(subject).concat(handler));
    return () => {
      const others = this.get(subject).filter((each) => each !== handler);
      if (others.length > 0) this.#bySubject.set(subject, others);
      else this.#bySubject.delete(subject);
    };
  }

  get empty(): boolean {
    return this.#bySubject.size === 0;
  }

  get(subject: string): readonly Handler[] {
    return this.#bySubject.get(subject) ?? [];
  }
}

function deliver(subscribers: Registry<Receiver>, pattern: string, subject: string, payload: string): void {
  const present = subscribers.get(pattern);
  if (present.length === 0) return;
  void Promise.resolve().then(() => {
    for (const receive of present) {
      const now = subscribers.get(pattern);
      if (now === present || now.includes(receive)) receive(payload, subject);
    }
  });
}

/** The bus of a single process. Like a network, it never calls back before the sender has returned. */
export class LocalTransport implements Transport {
  readonly local = true;
  readonly #subscribers = new Registry<Receiver>();
  readonly #wildcards = new Registry<Receiver>();
  readonly #servers = new Registry<(payload: string) => Promise<string>>();

  publish(subject: string, payload: string): void {
    deliver(this.#subscribers, subject, subject, payload);
    if (!this.#wildcards.empty) deliver(this.#wildcards, subject.replace(/[^.]*$/, '*'), subject, payload);
  }

  subscribe(subject: string, receive: Receiver): Unsubscribe {
    return (subject.endsWith('.*') ? this.#wildcards : this.#subscribers).add(subject, receive);
  }

  request(subject: string, payload: string, timeoutMs: number): Promise<string> {
    const [answer] = this.#servers.get(subject);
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
