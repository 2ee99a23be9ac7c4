// The XMPP side of a BOSH session: its streams, and what each request does to them. XEP-0124, sections 13 and 16.

import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { normalDomain } from '../../jid.ts';
import type { Attributes } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { type Body, type Condition, XBOSH } from './body.ts';
import { type Parcel, Parcels } from './parcels.ts';
import { BoshStream, type StreamHost } from './stream.ts';

const MAX_STREAMS = 8;

interface StreamsListener {
  /** There is something new to answer with, or room for more requests. */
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
  readonly parcels = new Parcels();
  readonly #open = new Map<string, BoshStream>();
  /** A client may write to one of these before it hears that it has closed. */
  #justClosed: BoshStream[] = [];
  /** Whether there has been more than one, so that answers must say which they are for. */
  #several = false;
  #over = false;
  /** What waited at the end of the last tick. One large burst does not count against a healthy reader. */
  #leftOver = 0;

  constructor(
    private readonly xmpp: Xmpp,
    private readonly addresses: Addresses,
    private readonly listener: StreamsListener,
  ) {}

  get behind(): boolean {
    return [...this.#open.values()].some((stream) => stream.behind);
  }

  /** `announcement` goes into the answer that names the stream. */
  add(attrs: Attributes, announcement: Attributes = {}): Condition | undefined {
    const problem = this.#open.size >= MAX_STREAMS ? 'policy-violation' : addressingProblem(this.xmpp, attrs);
    if (problem) return problem;
    const stream = new BoshStream(this.xmpp, this, this.addresses);
    this.#several ||= this.#open.size > 0;
    this.#open.set(stream.name, stream);
    const version = { 'xmlns:xmpp': XBOSH, 'xmpp:version': '1.0' };
    this.parcels.begin(stream.name, { ...announcement, stream: stream.name, from: this.xmpp.domain, ...version });
    stream.begin(attrs);
    return undefined;
  }

  /** Returns 'terminated' when the client has closed the last stream. */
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

  take(): Parcel | undefined {
    const parcel = this.parcels.take();
    if (parcel && this.#several && parcel.attrs.type === undefined) parcel.attrs.stream = parcel.stream;
    return parcel;
  }

  tickEnded(): void {
    this.#leftOver = this.parcels.length;
  }

  close(reason: Refusal): void {
    for (const stream of [...this.#open.values()]) stream.close(reason);
  }

  /** The session has ended, and nothing more will go out. */
  cutOff(): void {
    this.#over = true;
    for (let parcel = this.parcels.take(); parcel; parcel = this.parcels.take()) {
      const stream = [...this.#open.values(), ...this.#justClosed].find(({ name }) => name === parcel.stream);
      for (const payload of parcel.payloads) stream?.giveUp(payload);
    }
    for (const stream of this.#open.values()) stream.cutOff();
  }

  send(stream: BoshStream, payload: string, delivered?: () => void): void {
    if (!this.#over && this.#leftOver > this.#limits.backlogBytes) this.listener.overflowed();
    if (this.#over || !this.#open.has(stream.name)) {
      stream.giveUp(payload);
      return;
    }
    this.parcels.add(stream.name, payload, delivered);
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
    // Without a stream's name, it ends the whole session.
    const stream = this.#open.size > 0 ? name : undefined;
    Object.assign(this.parcels.current(name).attrs, { type: 'terminate', condition, stream });
    this.listener.changed();
  }

  get #limits(): { backlogBytes: number } {
    return this.xmpp.edge.runtime.settings.limits;
  }
}
