// Everything that a feature can add to the edge. The stream and the router know features only through these tables.

import { EventEmitter } from 'node:events';
import type { Identity } from '@partyline/edge-kit';
import type { ClientEvents, Phase, Stream, XmppClient } from './client.ts';
import type { Jid } from './jid.ts';
import type { StanzaKind } from './stanzas.ts';
import type { Element } from './xml/element.ts';

/** Whom a stanza is for. */
export type Target =
  | 'server'
  /** The sender's bare JID, or no `to` at all. */
  | 'own-account'
  /** Another bare JID of this domain, which may be nobody's. */
  | 'account'
  /** A full JID of this domain, the sender's own included. */
  | 'resource'
  | 'upload-service'
  | 'room-service'
  | 'room'
  | 'occupant';

export interface Incoming {
  client: XmppClient;
  /** The stanza. Its `from` is the client's full JID, and its `to`, if it has one, is normalized. */
  stanza: Element;
  to: Jid;
  target: Target;
}

export interface IqRequest extends Incoming {
  payload: Element;
}

/** The next stanza waits for a promise returned here. `client.track` is for work that need not hold it up. */
type StanzaHandler = (incoming: Incoming) => void | Promise<void>;

/** An IQ handler returns this if it has sent the result itself, so that more stanzas can follow the result. */
export const ANSWERED: unique symbol = Symbol('answered');
type IqAnswer = Element | undefined | typeof ANSWERED;

/** Returns the payload of the result, if it has one. A refusal becomes the error. */
export type IqHandler = (request: IqRequest) => IqAnswer | Promise<IqAnswer>;

export type ElementHandler = (stream: Stream, element: Element) => void | Promise<void>;

export type SaslStep = { challenge: string } | { identity: Identity; authzid?: string; data?: string };

export interface Mechanism {
  readonly name: string;
  /** Whether the mechanism signs in a guest, and needs no message from the client. */
  readonly anonymous?: boolean;
  /** Begins an exchange, and returns the function that takes the client's messages, one by one. */
  begin(stream: Stream): (message: string) => Promise<SaslStep>;
}

class Table<Key extends string[], Value> {
  readonly #values = new Map<string, Value>();

  add(key: Key, value: Value): void {
    if (this.get(...key)) throw new Error(`Two features handle ${key.join(' ')}`);
    this.#values.set(key.join(' '), value);
  }

  get(...key: Key): Value | undefined {
    return this.#values.get(key.join(' '));
  }
}

export class Tables {
  readonly iqs = new Table<[Target, type: string, ns: string, name: string], IqHandler>();
  readonly elements = new Table<[Phase, ns: string, name: string], ElementHandler>();
  readonly stanzas: Record<StanzaKind, Partial<Record<Target, StanzaHandler>>> = { message: {}, presence: {}, iq: {} };
  /** Sees each stanza before its handler does, and refuses those that may not pass. */
  screen: StanzaHandler | undefined;
  readonly offers: { phase: Phase; offer(stream: Stream): Element | undefined }[] = [];
  /** The SASL mechanisms, strongest first. */
  readonly mechanisms: Mechanism[] = [];
  readonly announced: Partial<Record<Target, string[]>> = {};
  readonly events = new EventEmitter<ClientEvents>().setMaxListeners(0);

  onIq(targets: Target[], type: 'get' | 'set', ns: string, name: string, handler: IqHandler): void {
    for (const target of targets) this.iqs.add([target, type, ns, name], handler);
  }

  /** Adds a handler. One for `iq` gets results, errors and the requests that no `onIq` takes, and must answer them. */
  onStanza(targets: Target[], kind: StanzaKind, handler: StanzaHandler): void {
    for (const target of targets) {
      if (this.stanzas[kind][target]) throw new Error(`Two features handle ${kind} for ${target}`);
      this.stanzas[kind][target] = handler;
    }
  }

  /** Adds the handler of a top-level element that is not a stanza. Before binding, an IQ counts as its payload. */
  onElement(phase: Phase, ns: string, name: string, handler: ElementHandler): void {
    this.elements.add([phase, ns, name], handler);
  }

  /** Adds to the stream features of a phase. */
  offer(phase: Phase, offer: (stream: Stream) => Element | undefined): void {
    this.offers.push({ phase, offer });
  }

  /** Adds to what service discovery says of these targets. */
  announce(targets: Target[], ...features: string[]): void {
    for (const target of targets) this.announced[target] = [...(this.announced[target] ?? []), ...features];
  }
}
