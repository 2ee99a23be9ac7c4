import type { Identity, Link, Session } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { Jid, localpartOf } from './jid.ts';
import type { Stream } from './stream/stream.ts';
import { attribute, type Element, SharedStanza, xml } from './xml/element.ts';
import type { Xmpp } from './xmpp.ts';

/** A bound resource. It is the link of its core session, and reaches the client through whichever stream it has. */
export class XmppSession implements Link {
  readonly xmpp: Xmpp;
  /** These two are there once `bind` has returned. */
  core!: Session;
  jid!: Jid;
  closed = false;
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
    } catch (error) {
      stream.session = undefined;
      throw error;
    }
    session.jid = new Jid(localpartOf(session.core.user.name), domain, resource);
    session.#to = attribute('to', session.jid.full);
    session.core.onSignal((signal) => tables.events.emit('signal', session, signal));
    stream.transport.admit();
    return session;
  }

  get address(): string {
    return this.stream.transport.address;
  }

  get congested(): boolean {
    return this.stream.transport.congested;
  }

  /** Whether it has sent presence and shows as online. */
  get available(): boolean {
    return this.core.status !== null;
  }

  /** Every stanza for the client passes here. `delivered` is called once the client can be taken to have it. */
  send(stanza: Element | SharedStanza, delivered?: () => void): void {
    if (this.closed || this.#to === undefined) return;
    const text = stanza instanceof SharedStanza ? stanza.addressed(this.#to) : stanza.toString();
    this.stream.transport.send(text, delivered);
  }

  /** Lets later stanzas go ahead while `work` is done. Its refusal bounces `stanza`. */
  track(work: Promise<unknown>, stanza: Element): void {
    this.stream.transport.track(work, stanza);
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
    this.stream.transport.close(reason);
    if (this.#to !== undefined) this.core.guard(() => this.xmpp.tables.events.emit('closed', this));
    this.#attached?.close();
  }
}
