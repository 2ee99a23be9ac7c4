// Everything that a feature can add to the edge. The stream and the router know features only through these tables.

import { EventEmitter } from 'node:events';
import type { ContactChange, Identity, PresenceChange } from '@partyline/edge-kit';
import type { Signal } from '@partyline/model';
import type { Jid } from './jid.ts';
import type { XmppSession } from './session.ts';
import type { Phase, Stream } from './stream/stream.ts';
import type { Element } from './xml/element.ts';

export type StanzaKind = 'message' | 'presence' | 'iq';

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
  session: XmppSession;
  /** Its `from` is the session's full JID, and its `to`, if it has one, is normalized. */
  stanza: Element;
  to: Jid;
  target: Target;
}

export interface IqRequest extends Incoming {
  payload: Element;
}

/** The next stanza waits for a promise returned here; `session.track` is for work that need not hold it up. */
type StanzaHandler = (incoming: Incoming) => void | Promise<void>;

/** From a handler that has sent the result itself, so that more can follow it. */
export const ANSWERED: unique symbol = Symbol('answered');
type IqAnswer = Element | undefined | typeof ANSWERED;

/** Returns the payload of the result, if it has one. A refusal becomes the error. */
export type IqHandler = (request: IqRequest) => IqAnswer | Promise<IqAnswer>;

export type ElementHandler = (stream: Stream, element: Element) => void | Promise<void>;

export type SaslStep = { challenge: string } | { identity: Identity; authzid?: string; data?: string };

export interface Mechanism {
  readonly name: string;
  /** It needs no message from the client, and gives a guest. */
  readonly anonymous?: boolean;
  /** Returns what takes the client's messages, one by one. */
  begin(stream: Stream): (message: string) => Promise<SaslStep>;
}

interface SessionEvents {
  /** It has its address and its contacts. A listener sends nothing yet. */
  bound: [session: XmppSession];
  /** The session began to show as online. */
  available: [session: XmppSession, presence: Element];
  unavailable: [session: XmppSession, presence: Element];
  /** Any presence without `to` that leaves the session available, the first included. */
  presence: [session: XmppSession, presence: Element];
  roster: [session: XmppSession, change: ContactChange];
  /** While the session is available: another that it may see, of its own user too, has come, changed or gone. */
  sighting: [session: XmppSession, sighting: PresenceChange];
  /** A PEP node of its own user has changed, through this session or another. It may be told twice. */
  published: [session: XmppSession, node: string];
  signal: [session: XmppSession, signal: Signal];
  closed: [session: XmppSession];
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
  /** Strongest first. */
  readonly mechanisms: Mechanism[] = [];
  readonly announced: Partial<Record<Target, string[]>> = {};
  readonly events = new EventEmitter<SessionEvents>().setMaxListeners(0);

  onIq(targets: Target[], type: 'get' | 'set', ns: string, name: string, handler: IqHandler): void {
    for (const target of targets) this.iqs.add([target, type, ns, name], handler);
  }

  /** For `iq`, it gets results, errors and the requests that no `onIq` handler takes, and answers them itself. */
  onStanza(targets: Target[], kind: StanzaKind, handler: StanzaHandler): void {
    for (const target of targets) {
      if (this.stanzas[kind][target]) throw new Error(`Two features handle ${kind} for ${target}`);
      this.stanzas[kind][target] = handler;
    }
  }

  /** For a top-level element that is not a stanza. Until a resource is bound, an IQ counts as its payload. */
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
