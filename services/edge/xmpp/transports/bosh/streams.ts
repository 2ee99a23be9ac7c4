// The XMPP side of a BOSH session: its streams, and what each request does to them. XEP-0124, sections 13 and 16.

import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { normalDomain } from '../../jid.ts';
import type { XmppServer } from '../../server.ts';
import type { Attributes } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { type Body, type Condition, XBOSH } from './body.ts';
import { type Batch, OutputQueue } from './output-queue.ts';
import { BoshStream, type StreamHost } from './stream.ts';

const MAX_STREAMS = 8;

interface StreamsListener {
  /** Is called when there is something new to answer with, or room for more requests. */
  changed(): void;
  overflowed(): void;
}

export function addressingProblem(xmpp: Xmpp, { to }: Attributes): Condition | undefined {
  if (!to) return 'improper-addressing';
  return normalDomain(to) === xmpp.domain ? undefined : 'host-unknown';
}

export function addsStream({ attrs, payloads, restart }: Body): boolean {
  return attrs.to !== undefined && payloads.length === 0 && !restart && attrs.type === undefined;
}

export class Streams implements StreamHost {
  readonly output = new OutputQueue();
  readonly #open = new Map<string, BoshStream>();
  /** The streams that closed last. A client may still write to one before it hears of that. */
  #justClosed: BoshStream[] = [];
  /** Whether the session has ever had two streams at once, so that answers must say which they are for. */
  #several = false;
  #over = false;
  /**
   * The length of the output that waited at the end of the last tick. The limit applies to this, so that one large
   * burst does not count against a healthy reader.
   */
  #leftOver = 0;

  constructor(
    private readonly xmpp: XmppServer,
    private readonly addresses: Addresses,
    private readonly listener: StreamsListener,
  ) {}

  get behind(): boolean {
    return [...this.#open.values()].some((stream) => stream.behind);
  }

  /** Opens a stream, or returns why it cannot. `announcement` goes into the answer that names the stream. */
  add(attrs: Attributes, announcement: Attributes = {}): Condition | undefined {
    const problem = this.#open.size >= MAX_STREAMS ? 'policy-violation' : addressingProblem(this.xmpp, attrs);
    if (problem) return problem;
    const stream = new BoshStream(this.xmpp, this, this.addresses);
    this.#several ||= this.#open.size > 0;
    this.#open.set(stream.name, stream);
    const version = { 'xmlns:xmpp': XBOSH, 'xmpp:version': '1.0' };
    this.output.begin(stream.name, { ...announcement, stream: stream.name, from: this.xmpp.domain, ...version });
    stream.begin(attrs);
    return undefined;
  }

  /** Hands a request's payloads to its streams. Returns 'terminated' when the client has closed the last stream. */
  forward({ attrs, payloads, restart }: Body): Condition | 'terminated' | undefined {
    const terminates = attrs.type === 'terminate';
    if (payloads.length === 0 && !restart && !terminates) return undefined;
    const streams = [...this.#open.values()].filter(({ name }) => name === (attrs.stream ?? name));
    if (attrs.stream !== undefined && streams.length === 0) {
      return this.#justClosed.some(({ name }) => name === attrs.stream) ? undefined : 'item-not-found';
    }
    for (const stream of streams) {
      if (stream.backlog > this.#limits.backlogBytes) return 'policy-violation';
      if (restart) stream.begin(attrs);
      else stream.forward(payloads);
    }
    if (!terminates) return undefined;
    for (const stream of streams) {
      stream.finish();
      this.ended(stream);
    }
    return this.#open.size === 0 ? 'terminated' : undefined;
  }

  take(): Batch | undefined {
    const batch = this.output.take();
    if (batch && this.#several && batch.attrs.type === undefined) batch.attrs.stream = batch.stream;
    return batch;
  }

  tickEnded(): void {
    this.#leftOver = this.output.length;
  }

  close(reason: Refusal): void {
    for (const stream of [...this.#open.values()]) stream.close(reason);
  }

  /** Gives up on the waiting output and ends every stream's input, because the session has ended. */
  cutOff(): void {
    this.#over = true;
    for (let batch = this.output.take(); batch; batch = this.output.take()) {
      const stream = [...this.#open.values(), ...this.#justClosed].find(({ name }) => name === batch.stream);
      for (const payload of batch.payloads) stream?.giveUp(payload);
    }
    for (const stream of this.#open.values()) stream.cutOff();
  }

  send(stream: BoshStream, payload: string, delivered?: () => void): void {
    if (!this.#over && this.#leftOver > this.#limits.backlogBytes) this.listener.overflowed();
    if (this.#over || !this.#open.has(stream.name)) {
      stream.giveUp(payload);
      return;
    }
    this.output.add(stream.name, payload, delivered);
    this.listener.changed();
  }

  caughtUp(): void {
    this.listener.changed();
  }

  ended(closed: BoshStream, reason?: Refusal): void {
    const { name } = closed;
    if (this.#over || !this.#open.delete(name)) return;
    this.#justClosed = [closed, ...this.#justClosed].slice(0, MAX_STREAMS);
    const condition = reason && (reason.code === 'shutdown' ? 'system-shutdown' : 'remote-stream-error');
    // A `terminate` that names no stream ends the whole session, which is right for the last one.
    const stream = this.#open.size > 0 ? name : undefined;
    Object.assign(this.output.current(name).attrs, { type: 'terminate', condition, stream });
    this.listener.changed();
  }

  get #limits(): { backlogBytes: number } {
    return this.xmpp.edge.runtime.settings.limits;
  }
}
