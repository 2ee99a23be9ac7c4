import type { Receiver, Transport, Unsubscribe } from '@partyline/bus';
import type { Log } from './log.ts';

/** Returns the ids of the messages in a payload. Commands, events and log entries all hold one under `message`. */
function messageIdsIn(payload: string): Set<string> {
  const ids = new Set<string>();
  if (!payload.includes('"message":{')) return ids;
  JSON.parse(payload, (key, value) => {
    if (key === 'message' && typeof value?.id === 'string') ids.add(value.id);
    return value;
  });
  return ids;
}

/**
 * Wraps a transport, and logs each step of each message under its id, never with its text. It is installed only while
 * debug lines are logged.
 */
export class TracingTransport implements Transport {
  readonly local: boolean;

  constructor(
    private readonly inner: Transport,
    private readonly log: Log,
  ) {
    this.local = inner.local;
  }

  async request(subject: string, payload: string, timeoutMs: number): Promise<string> {
    this.#trace('message sent to the core', subject, payload);
    const reply = await this.inner.request(subject, payload, timeoutMs);
    this.#trace('message read from its log', subject, reply);
    this.#traceRefusals(subject, payload, reply);
    return reply;
  }

  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe {
    return this.inner.serve(subject, (payload) => {
      this.#trace('message reached the core', subject, payload);
      return answer(payload);
    });
  }

  publish(subject: string, payload: string): void {
    this.#trace('message stored', subject, payload);
    this.inner.publish(subject, payload);
  }

  subscribe(pattern: string, receive: Receiver): Unsubscribe {
    return this.inner.subscribe(pattern, (payload, subject) => {
      this.#trace('message reached its readers', subject, payload);
      receive(payload, subject);
    });
  }

  flush(): Promise<void> {
    return this.inner.flush();
  }

  onReconnect(listener: () => void): Unsubscribe {
    return this.inner.onReconnect(listener);
  }

  close(): Promise<void> {
    return this.inner.close();
  }

  #trace(step: string, subject: string, payload: string): void {
    for (const messageId of messageIdsIn(payload)) this.log.debug({ messageId, subject }, step);
  }

  /**
   * Logs the messages of a batch that were refused. A lane's reply refuses either the whole batch or single commands.
   */
  #traceRefusals(subject: string, batch: string, reply: string): void {
    if (!reply.includes('"refusal":')) return;
    const commands: unknown[] = JSON.parse(batch)?.commands ?? [];
    const answer = JSON.parse(reply);
    for (const [index, command] of commands.entries()) {
      const refusal = answer.refusal ?? answer.value[index]?.refusal;
      if (refusal) this.#trace(`message refused: ${refusal.message}`, subject, JSON.stringify(command));
    }
  }
}
