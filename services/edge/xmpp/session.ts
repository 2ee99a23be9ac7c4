import type { Contacts, Identity, Link, Session } from '@partyline/edge-kit';
import { isRefusal, Refusal } from '@partyline/model';
import { Jid, localpartOf } from './jid.ts';
import { route } from './router.ts';
import { errorFor, type Stanza } from './stanzas.ts';
import type { Stream } from './stream/stream.ts';
import { parseElement } from './xml/decoder.ts';
import { attribute, type Element, SharedStanza, standalone, xml } from './xml/element.ts';
import type { Xmpp } from './xmpp.ts';

/** Client state's place in a session: it may keep stanzas back, and hands them to `XmppSession.write`. */
export interface Gate {
  pass(stanza: Element, text: string, delivered?: () => void): void;
  /** Writes what it has kept, and leaves the session. */
  open(): void;
}

/** Stream management's place in a session: it counts what goes either way, and outlasts a broken stream. */
export interface Management {
  received(): void;
  /** Work on a stanza that `received` has counted. */
  follow(work: Promise<unknown>): void;
  send(text: string, delivered?: () => void): void;
  streamBroke(): void;
  /** The session is about to end. */
  end(): void;
}

/** A bound resource. It is the link of its core session, and reaches the client through whichever stream it has. */
export class XmppSession implements Link {
  readonly xmpp: Xmpp;
  /** These three are there once `bind` has returned. */
  contacts!: Contacts;
  core!: Session;
  jid!: Jid;
  closed = false;
  gate: Gate | undefined;
  management: Management | undefined;
  #to: string | undefined;
  #attached: { close(): unknown } | undefined;

  private constructor(public stream: Stream) {
    this.xmpp = stream.xmpp;
  }

  /** Signs in, not yet showing as online. An older session with the same resource is disconnected. */
  static async bind(stream: Stream, identity: Identity, resource: string): Promise<XmppSession> {
    const { edge, domain, tables } = stream.xmpp;
    const session = new XmppSession(stream);
    // Already now, so that a stream that ends meanwhile closes it.
    stream.session = session;
    try {
      session.core = await edge.signIn(session, identity, { status: null, resource, needsApproval: true });
      session.contacts = await session.core.contacts();
      session.core.checkOpen();
    } catch (error) {
      void session.core?.close();
      stream.session = undefined;
      throw error;
    }
    session.jid = new Jid(localpartOf(session.core.user.name), domain, resource);
    session.#to = attribute('to', session.jid.full);
    tables.events.emit('bound', session);
    session.core.onSignal((signal) => tables.events.emit('signal', session, signal));
    stream.transport.admit(session.core);
    return session;
  }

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

  /** Whether it has sent presence and shows as online. */
  get available(): boolean {
    return this.core.status !== null;
  }

  /** Every stanza for the client passes here. `delivered` is called once the client can be taken to have it. */
  send(stanza: Element | SharedStanza, delivered?: () => void): void {
    if (this.closed || this.#to === undefined) return;
    const text = stanza instanceof SharedStanza ? stanza.addressed(this.#to) : stanza.toString();
    if (this.gate) this.gate.pass(stanza instanceof SharedStanza ? stanza.element : stanza, text, delivered);
    else this.write(text, delivered);
  }

  write(text: string, delivered?: () => void): void {
    (this.management ?? this.stream.transport).send(text, delivered);
  }

  receive(stanza: Stanza): void | Promise<void> {
    this.management?.received();
    const work = route(this, stanza);
    if (work) this.#follow(work, stanza);
    return work;
  }

  /** The client will never get this stanza. Whoever waits for its answer gets an error in the client's name. */
  giveUp(text: string): void {
    if (!text.startsWith('<iq ')) return;
    const answer = async (): Promise<void> => {
      const request = parseElement(Buffer.from(standalone(text)), Number.POSITIVE_INFINITY);
      const error = errorFor(request, new Refusal('unreachable', 'That client has gone'), this.xmpp.domain);
      if (error?.attrs.to) await route(this, error as Stanza);
    };
    answer().catch((error) => isRefusal(error) || this.xmpp.edge.runtime.report(error, 'answering for a client'));
  }

  /** Lets later stanzas go ahead while `work` is done. Its refusal bounces `stanza`. */
  track(work: Promise<unknown>, stanza: Element): void {
    this.stream.transport.track(work, stanza);
    this.#follow(work, stanza);
  }

  /** Waits for the tracked work. Only for a handler that the next stanza is waiting for. */
  settled(): Promise<void> {
    return this.stream.transport.settled();
  }

  drained(): Promise<void> {
    return this.stream.transport.drained();
  }

  attach(session: { close(): unknown } | undefined): void {
    this.#attached = session;
  }

  notice(text: string): void {
    this.send(new SharedStanza(xml('message', { from: this.xmpp.domain, type: 'headline' }, xml('body', {}, text))));
  }

  close(reason?: Refusal): void {
    if (this.closed) return;
    this.closed = true;
    this.management?.end();
    this.stream.transport.close(reason);
    if (this.#to !== undefined) this.core.guard(() => this.xmpp.tables.events.emit('closed', this));
    this.#attached?.close();
  }

  /** A transport says refusals only while it lasts. Later ones are for the stream that resumes the session. */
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
