import { Refusal } from '@partyline/model';
import type { Management, Stream, XmppClient } from '../../client.ts';
import { NS } from '../../namespaces.ts';
import { delay } from '../../stanzas.ts';
import { xml } from '../../xml/element.ts';
import { AckQueue, counter, type Unacknowledged, xmlns } from './ack-queue.ts';

/** How long a request for an acknowledgement waits if no delivery depends on it, so that a busy room causes few. */
const GATHER_MS = 500;
const MAX_UNACKNOWLEDGED = 100_000;
const MESSAGE_END = '</message>';

/** What the session's one timer is waiting for. */
type Wait = 'nothing' | 'more stanzas' | 'the end of the tick' | 'an acknowledgement' | 'a stream';

export interface Resumable {
  id: string;
  seconds: number;
}

/**
 * One session under stream management.
 *
 * - Every stanza for the client stays in the queue until it is acknowledged, and only then counts as delivered.
 * - The count `h` is told to the client only once the work on the counted stanzas has ended.
 * - A resumable session outlives a broken stream until its time runs out or the queue drops a stanza.
 */
export class ManagedSession implements Management {
  readonly queue: AckQueue;
  #received = 0;
  readonly #working = new Set<Promise<unknown>>();
  #waitingFor: Wait = 'nothing';
  #timer: NodeJS.Timeout | undefined;
  /** The stream that is taking the session over. */
  #successor: Stream | undefined;

  constructor(
    readonly client: XmppClient,
    private readonly resumable: Resumable | undefined,
    private readonly onEnd: () => void,
  ) {
    this.queue = new AckQueue(client.xmpp.edge.runtime.settings.limits.backlogBytes);
  }

  /** How many stanzas have come from the client. */
  get h(): string {
    return counter(this.#received);
  }

  received(): void {
    this.#received++;
  }

  follow(work: Promise<unknown>): void {
    const followed = work.finally(() => this.#working.delete(followed));
    this.#working.add(followed);
  }

  send(text: string, delivered?: () => void): void {
    const { client, queue } = this;
    queue.add(text, delivered);
    if (this.#waitingFor === 'a stream') {
      if (!queue.whole) client.close();
      return;
    }
    client.stream.transport.send(text);
    if (queue.entries.length > MAX_UNACKNOWLEDGED) {
      client.close(new Refusal('rate-limited', 'Too many stanzas are not acknowledged'));
    } else this.#askSoon(delivered !== undefined);
  }

  acknowledged(h: number): void {
    this.queue.acknowledge(h);
    this.#wait('nothing');
    if (!this.queue.settled) this.#askSoon(false);
  }

  streamBroke(): void {
    const { client, resumable } = this;
    if (!resumable || client.closed) client.close();
    else this.#wait('a stream', resumable.seconds * 1000, () => client.close());
  }

  /** Moves the session to a new stream. Returns false if it cannot go on, or a still newer stream has claimed it. */
  async resume(stream: Stream, h: number): Promise<boolean> {
    const { client, queue } = this;
    queue.acknowledge(h);
    this.#successor = stream;
    client.stream.abandon(new Refusal('conflict', 'Your session was resumed on another stream'));
    this.streamBroke();
    // The count that the client gets must cover only what is stored.
    while (this.#working.size > 0) await Promise.all(this.#working);
    if (!queue.whole) client.close();
    if (client.closed || stream.transport.gone || this.#successor !== stream) return false;

    client.stream = stream;
    stream.client = client;
    stream.transport.admit(client.session);
    stream.send(xml('resumed', { xmlns, previd: this.resumable?.id, h: this.h }));
    for (const entry of queue.entries) stream.transport.send(this.#stamped(entry));
    this.#wait('nothing');
    if (!queue.settled) this.#askSoon(true);
    // A resumed stream starts out active, as XEP-0352 says.
    client.gate?.open();
    return true;
  }

  /** Gives up on what is not acknowledged. A direct message among it stays in the inbox for the next login. */
  end(): void {
    this.#wait('nothing');
    for (const { text } of this.queue.entries) this.client.giveUp(text);
    this.onEnd();
  }

  #stamped({ text, at }: Unacknowledged): string {
    if (!text.endsWith(MESSAGE_END) || text.includes(NS.delay)) return text;
    return text.slice(0, -MESSAGE_END.length) + delay(this.client.xmpp.domain, at) + MESSAGE_END;
  }

  #askSoon(urgent: boolean): void {
    if (this.#waitingFor !== 'nothing' && !(urgent && this.#waitingFor === 'more stanzas')) return;
    this.#wait(urgent ? 'the end of the tick' : 'more stanzas', urgent ? 0 : GATHER_MS, () => this.#ask());
  }

  #ask(): void {
    const { stream, xmpp } = this.client;
    const { ackSeconds } = xmpp.edge.settings;
    stream.send(xml('r', { xmlns }));
    this.#wait('an acknowledgement', ackSeconds * 1000, () => {
      stream.abandon(new Refusal('timeout', `You did not acknowledge within ${ackSeconds} seconds`));
      this.streamBroke();
    });
  }

  #wait(what: Wait, ms = 0, then?: () => void): void {
    clearTimeout(this.#timer);
    this.#waitingFor = what;
    this.#timer = then && !this.client.closed ? setTimeout(then, ms) : undefined;
  }
}
