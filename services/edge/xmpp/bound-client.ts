// A client from resource binding to its end.
//
// A stanza for the client passes its gate (client state indication), then stream management, then the transport of
// its current stream. The first two are there only while the client has asked for them.

import type { EventEmitter } from 'node:events';
import type { Contacts, Identity, Link, Session } from '@partyline/edge-kit';
import { isRefusal, Refusal } from '@partyline/model';
import type { ClientEvents, Gate, Management, Stream, XmppClient } from './client.ts';
import { Jid, localpartOf } from './jid.ts';
import { route } from './router.ts';
import type { XmppServer } from './server.ts';
import { errorFor, type Stanza } from './stanzas.ts';
import { parseElement } from './xml/decoder.ts';
import { type Element, SharedStanza, standalone, xml, xmlAttribute } from './xml/element.ts';

/** The link of a client's session. Signing in needs it, so it exists before the client does. */
class ClientLink implements Link {
  /** The client, once signing in has succeeded. */
  client: XmppClient | undefined;
  closed = false;
  #attached: { close(): unknown } | undefined;

  constructor(public stream: Stream) {}

  get address(): string {
    return this.stream.transport.address;
  }

  get congested(): boolean {
    const { transport } = this.stream;
    return transport.congested && !transport.gone;
  }

  get backlogged(): boolean {
    const { transport } = this.stream;
    return transport.backlogged && !transport.gone;
  }

  countWork(bytes: number): void {
    this.stream.transport.countWork(bytes);
  }

  drained(): Promise<void> {
    return this.stream.transport.drained();
  }

  attach(session: { close(): unknown } | undefined): void {
    this.#attached = session;
  }

  notice(text: string): void {
    this.client?.notice(text);
  }

  close(reason?: Refusal): void {
    if (this.closed) return;
    this.closed = true;
    const { client } = this;
    client?.management?.end();
    this.stream.transport.close(reason);
    client?.session.guard(() => client.events.emit('closed', client));
    this.#attached?.close();
  }
}

class BoundClient implements XmppClient {
  gate: Gate | undefined;
  management: Management | undefined;
  /** The serialized attribute `to`, which addresses a shared stanza to this client. */
  readonly #to: string;

  constructor(
    readonly xmpp: XmppServer,
    private readonly link: ClientLink,
    readonly session: Session,
    readonly contacts: Contacts,
    readonly jid: Jid,
  ) {
    this.#to = xmlAttribute('to', jid.full);
  }

  get events(): EventEmitter<ClientEvents> {
    return this.xmpp.tables.events;
  }

  get stream(): Stream {
    return this.link.stream;
  }

  set stream(stream: Stream) {
    this.link.stream = stream;
  }

  get address(): string {
    return this.link.address;
  }

  get available(): boolean {
    return this.session.status !== null;
  }

  get congested(): boolean {
    return this.link.congested;
  }

  get closed(): boolean {
    return this.link.closed;
  }

  send(stanza: Element | SharedStanza, delivered?: () => void): void {
    if (this.closed) return;
    const text = stanza instanceof SharedStanza ? stanza.addressed(this.#to) : stanza.toString();
    if (this.gate) this.gate.pass(stanza instanceof SharedStanza ? stanza.element : stanza, text, delivered);
    else this.write(text, delivered);
  }

  write(text: string, delivered?: () => void): void {
    (this.management ?? this.stream.transport).send(text, delivered);
  }

  notice(text: string): void {
    this.send(new SharedStanza(xml('message', { from: this.xmpp.domain, type: 'headline' }, xml('body', {}, text))));
  }

  receive(stanza: Stanza): void | Promise<void> {
    this.management?.received();
    const work = route(this.xmpp.tables, this, stanza);
    if (work) this.#follow(work, stanza);
    return work;
  }

  giveUp(text: string): void {
    if (!text.startsWith('<iq ')) return;
    const answer = async (): Promise<void> => {
      const request = parseElement(Buffer.from(standalone(text)), Number.POSITIVE_INFINITY);
      const error = errorFor(request, new Refusal('unreachable', 'That client has gone'), this.xmpp.domain);
      if (error?.attrs.to) await route(this.xmpp.tables, this, error as Stanza);
    };
    answer().catch((error) => isRefusal(error) || this.xmpp.edge.runtime.report(error, 'answering for a client'));
  }

  track(work: Promise<unknown>, stanza: Element): void {
    this.stream.transport.track(work, stanza);
    this.#follow(work, stanza);
  }

  settled(): Promise<void> {
    return this.stream.transport.settled();
  }

  drained(): Promise<void> {
    return this.link.drained();
  }

  countWork(bytes: number): void {
    this.link.countWork(bytes);
  }

  close(reason?: Refusal): void {
    this.link.close(reason);
  }

  /**
   * Hands work to stream management. A transport reports refusals only while it is open, so a later one is sent from
   * here, and reaches the client on the stream that resumes it.
   */
  #follow(work: Promise<unknown>, stanza: Element): void {
    if (!this.management) return;
    const { transport } = this.stream;
    const bounce = (error: unknown): void => {
      const answer = transport.gone && isRefusal(error) && errorFor(stanza, error, this.xmpp.domain);
      if (answer) this.send(answer);
    };
    this.management.follow(work.catch(bounce));
  }
}

/** Signs a stream's user in, not yet showing as online. An older session with the same resource is disconnected. */
export async function bindClient(
  xmpp: XmppServer,
  stream: Stream,
  identity: Identity,
  resource: string,
): Promise<XmppClient> {
  const link = new ClientLink(stream);
  let session: Session | undefined;
  let contacts: Contacts;
  stream.signingIn = link;
  try {
    session = await xmpp.edge.signIn(link, identity, { status: null, resource, needsApproval: true });
    contacts = await session.contacts();
    session.checkOpen();
  } catch (error) {
    void session?.close();
    throw error;
  } finally {
    stream.signingIn = undefined;
  }
  const jid = new Jid(localpartOf(session.user.name), xmpp.domain, resource);
  const client = new BoundClient(xmpp, link, session, contacts, jid);
  link.client = client;
  stream.client = client;
  client.events.emit('bound', client);
  session.onSignal((signal) => client.events.emit('signal', client, signal));
  stream.transport.admit(session);
  return client;
}
