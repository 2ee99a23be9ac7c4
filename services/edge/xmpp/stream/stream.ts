import { randomUUID } from 'node:crypto';
import type { Identity } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { StreamError, streamErrorElement } from '../errors.ts';
import { Jid, normalDomain } from '../jid.ts';
import { NS } from '../namespaces.ts';
import { route } from '../router.ts';
import type { XmppSession } from '../session.ts';
import { errorFor, isStanza } from '../stanzas.ts';
import type { Frame, StreamStart } from '../xml/decoder.ts';
import { Element, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';
import type { Transport } from './transport.ts';

export type Phase = 'unauthenticated' | 'authenticated' | 'bound';

/** One transport's XML stream: its headers, its negotiation and its end. Stanzas belong to the session. */
export class Stream {
  /** Set by SASL. */
  identity: Identity | undefined;
  /** Set by resource binding. */
  session: XmppSession | undefined;
  /** The client's `xml:lang`. */
  language: string | undefined;
  #headerSent = false;

  constructor(
    readonly xmpp: Xmpp,
    readonly transport: Transport,
  ) {}

  get phase(): Phase {
    if (this.session) return 'bound';
    return this.identity ? 'authenticated' : 'unauthenticated';
  }

  /** Whether the client must start TLS before anything else. */
  get needsTls(): boolean {
    return this.xmpp.edge.settings.requireTls && !this.transport.secure;
  }

  handle(frame: Frame): void | Promise<void> {
    if (!(frame instanceof Element)) return frame.kind === 'start' ? this.#start(frame) : this.#finish();
    return this.session && isStanza(frame) ? route(this.session, frame) : this.#negotiate(frame);
  }

  /** For what is not a stanza of a session. Those go through `XmppSession.send`. */
  send(element: Element): void {
    this.transport.send(element.toString());
  }

  restart(): void {
    this.#headerSent = false;
    this.transport.restart();
  }

  refuse(refusal: Refusal, frame: Frame): void {
    if (refusal instanceof StreamError || !(frame instanceof Element && isStanza(frame))) {
      this.transport.close(refusal);
      return;
    }
    const error = errorFor(frame, refusal, this.xmpp.domain);
    if (error) (this.session ?? this).send(error);
  }

  farewell(reason: Refusal): void {
    this.#sendHeader();
    this.send(streamErrorElement(reason));
  }

  /** The transport has closed. */
  ended(): void {
    this.session?.close();
  }

  #sendHeader(to?: string): void {
    if (this.#headerSent) return;
    this.#headerSent = true;
    this.transport.open({ from: this.xmpp.domain, to, id: randomUUID(), version: '1.0', 'xml:lang': 'en' });
  }

  #start({ header, contentNs }: StreamStart): void {
    const { domain, tables } = this.xmpp;
    const { from, to = domain, version = '', 'xml:lang': language } = header.attrs;
    this.#sendHeader(from && Jid.parse(from)?.bare);
    if (header.name !== 'stream' || header.ns !== NS.streams || contentNs !== NS.client) {
      throw new StreamError('invalid-namespace', `Open a stream of ${NS.streams} for ${NS.client}`);
    }
    if (normalDomain(to) !== domain) throw new StreamError('host-unknown', `This server is ${domain}`);
    if (!/^0*[1-9]\d*\.\d+$/.test(version)) throw new StreamError('unsupported-version', 'Version 1.0 is needed');
    this.language = language && /^[a-z0-9-]{1,35}$/i.test(language) ? language : undefined;
    const offers = tables.offers.filter(({ phase }) => phase === this.phase);
    this.send(xml('stream:features', {}, ...offers.map(({ offer }) => offer(this))));
  }

  /** What the client sent before is still answered. */
  async #finish(): Promise<void> {
    await this.transport.settled();
    this.transport.close();
  }

  #negotiate(element: Element): void | Promise<void> {
    const stanza = isStanza(element);
    const { ns = '', name } = (stanza && element.name === 'iq' && element.elements[0]) || element;
    const handler = this.xmpp.tables.elements.get(this.phase, ns, name);
    if (handler) return handler(this, element);
    if (stanza) throw new StreamError('not-authorized', 'Log in and bind a resource first');
    throw new StreamError('unsupported-stanza-type', `${name.slice(0, 100)} is not expected here`);
  }
}
