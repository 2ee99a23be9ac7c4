import { randomUUID } from 'node:crypto';
import type { Identity } from '@partyline/edge-kit';
import { nameKey, type Refusal } from '@partyline/model';
import type { Phase, Relay, Stream, XmppClient } from '../client.ts';
import { StanzaError, StreamError, streamErrorElement } from '../errors.ts';
import { Jid, normalDomain } from '../jid.ts';
import { NS } from '../namespaces.ts';
import type { XmppServer } from '../server.ts';
import { errorFor, isStanza } from '../stanzas.ts';
import type { Frame, StreamStart } from '../xml/decoder.ts';
import { type Attributes, Element, xml } from '../xml/element.ts';
import type { Transport } from './transport.ts';

const STANZA_NAMES = ['message', 'presence', 'iq'];
const LEGACY_LOGIN = 'jabber:iq:auth';

/**
 * Takes a transport's frames, and hands each to whoever is to handle it: the relay to another process if there is one,
 * the bound client if it is a stanza, or else the feature that has registered the element for the current phase.
 */
export class XmppStream implements Stream {
  identity: Identity | undefined;
  signingIn: { close(): void } | undefined;
  client: XmppClient | undefined;
  language: string | undefined;
  relay: Relay | undefined;
  #headerSent = false;
  /** Whether either side ended the stream on purpose. Otherwise it broke, and its session may be resumed. */
  #finished = false;

  constructor(
    readonly xmpp: XmppServer,
    readonly transport: Transport,
  ) {}

  get phase(): Phase {
    if (this.client) return 'bound';
    return this.identity ? 'authenticated' : 'unauthenticated';
  }

  get needsTls(): boolean {
    return this.xmpp.edge.settings.requireTls && !this.transport.secure;
  }

  handle(frame: Frame): void | Promise<void> {
    if (this.relay) return this.relay.handle(frame);
    if (!(frame instanceof Element)) return frame.kind === 'start' ? this.#start(frame) : this.#finish();
    return this.client && isStanza(frame) ? this.client.receive(frame) : this.#negotiate(frame);
  }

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
    if (error) (this.client ?? this).send(error);
  }

  farewell(reason: Refusal): void {
    this.#finished = true;
    this.#sendHeader();
    this.send(streamErrorElement(reason));
  }

  /** Is called when the transport has closed. */
  ended(): void {
    this.relay?.ended();
    if (this.client?.management && !this.#finished) this.client.management.streamBroke();
    else (this.client ?? this.signingIn)?.close();
  }

  abandon(reason: Refusal): void {
    this.client = undefined;
    this.transport.close(reason);
  }

  #sendHeader(answers: Attributes = {}): void {
    if (this.#headerSent) return;
    this.#headerSent = true;
    this.transport.open({ from: this.xmpp.domain, id: randomUUID(), version: '1.0', 'xml:lang': 'en', ...answers });
  }

  #start({ header, prefix, contentNs }: StreamStart): void {
    const { domain, tables } = this.xmpp;
    const { from, to = domain, version, 'xml:lang': language } = header.attrs;
    const sender = from === undefined ? undefined : Jid.parse(from);
    this.#sendHeader({ to: sender?.bare, version: version && '1.0' });
    // Without a prefix, the header declares no content namespace, and each stanza declares its own.
    if (header.ns !== NS.streams || (prefix !== '' && (contentNs ?? NS.client) !== NS.client)) {
      throw new StreamError('invalid-namespace', `Open a stream of ${NS.streams} for ${NS.client}`);
    }
    if (header.name !== 'stream') throw new StreamError('bad-format', 'A stream begins with a stream element');
    if (prefix !== '' && prefix !== 'stream') throw new StreamError('bad-namespace-prefix', 'Use the prefix stream');
    if (normalDomain(to) !== domain) throw new StreamError('host-unknown', `This server is ${domain}`);
    if (!/^0*[1-9]\d*\.\d+$/.test(version ?? '')) throw new StreamError('unsupported-version', 'Version 1.0 is needed');
    if (sender && this.#isAnother(sender)) throw new StreamError('invalid-from', 'You logged in as someone else');
    this.language = language && /^[a-z0-9-]{1,35}$/i.test(language) ? language : undefined;
    const offers = tables.offers.filter(({ phase }) => phase === this.phase);
    this.send(xml('stream:features', {}, ...offers.map(({ offer }) => offer(this))));
  }

  #isAnother({ local, domain, bare }: Jid): boolean {
    const { identity, xmpp } = this;
    if (!identity || !('account' in identity) || local === undefined) return false;
    const { account } = identity;
    return domain !== xmpp.domain || (bare !== xmpp.addressOf(account) && nameKey(local) !== nameKey(account.name));
  }

  /** Closes the stream at the client's wish, after answering what it sent before. */
  async #finish(): Promise<void> {
    this.#finished = true;
    await this.transport.settled();
    this.transport.close();
  }

  #negotiate(element: Element): void | Promise<void> {
    const stanza = isStanza(element);
    const { ns = '', name } = (stanza && element.name === 'iq' && element.elements[0]) || element;
    const handler = this.xmpp.tables.elements.get(this.phase, ns, name);
    if (handler) return handler(this, element);
    if (element.ns === NS.streams && element.name === 'error') return this.#finish();
    throw this.#unexpected(element, ns);
  }

  #unexpected(element: Element, payloadNs: string): Refusal {
    const { name, attrs } = element;
    if (!STANZA_NAMES.includes(name)) {
      return new StreamError('unsupported-stanza-type', `${name.slice(0, 100)} is not expected here`);
    }
    if (!isStanza(element)) return new StreamError('invalid-namespace', `Stanzas belong in ${NS.client}`);
    if (payloadNs === LEGACY_LOGIN) return new StanzaError('service-unavailable', 'Log in with SASL');
    // RFC 6120, section 7.1 ends the stream only for a stanza to somebody else.
    const forServer = attrs.to === undefined || normalDomain(attrs.to) === this.xmpp.domain;
    if (this.identity && name === 'iq' && forServer) return new StanzaError('not-authorized', 'Bind a resource first');
    return new StreamError('not-authorized', 'Log in and bind a resource first');
  }
}
