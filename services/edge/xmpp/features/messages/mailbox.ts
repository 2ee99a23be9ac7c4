// Stored messages on their way to a resource: at once, or as XEP-0160 has it when the user comes online.

import type { Delivery, InboxListener } from '@partyline/edge-kit';
import type { InboxEntry, Message, User } from '@partyline/model';
import { showsOnXmpp, unpackMessage } from '../../native.ts';
import type { XmppSession } from '../../session.ts';
import { delay } from '../../stanzas.ts';
import type { Element } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { stanzaId } from '../archive/ids.ts';
import { isBlocked } from '../contacts/addresses.ts';
import { sendCarbon, wantsCarbon } from './carbons.ts';
import { isReceptive, isRecipient } from './resources.ts';

export function directStanza(xmpp: Xmpp, message: Message, to: User): Element {
  const stanza = unpackMessage(xmpp.withCurrentDomain(message), () => ({
    from: xmpp.addressOf(message.from),
    type: 'chat',
    id: message.id,
  }));
  stanza.attrs.to ??= xmpp.addressOf(to);
  return stanza;
}

/** Open from binding on, since a message to the full JID does not wait for presence. */
class Mailbox implements InboxListener {
  #receptive = false;
  /** What the client has been sent and has not acknowledged, by number. */
  #unacknowledged: Set<number> | undefined;
  /** The same when the waiting messages were last asked for, which may therefore be among them. */
  #sentBefore: Set<number> | undefined;
  #reading: Promise<void>;

  constructor(private readonly session: XmppSession) {
    this.#reading = session.core.openInbox(this, { waiting: false }).catch((error) => session.core.fail(error));
  }

  /** The client's next IQ is answered after the messages that waited. */
  presenceChanged(presence: Element): void {
    const before = this.#receptive;
    this.#receptive = isReceptive(this.session);
    if (before || !this.#receptive) return;
    this.fetchWaiting();
    this.session.track(this.#reading, presence);
  }

  fetchWaiting(): void {
    if (!this.#receptive) return;
    const { core } = this.session;
    const reread = (): Promise<void> => {
      this.#sentBefore = this.#unacknowledged && new Set(this.#unacknowledged);
      return core.rereadInbox();
    };
    this.#reading = this.#reading.then(reread).catch((error) => core.fail(error));
  }

  showsPayload(message: Message): boolean {
    return showsOnXmpp(message);
  }

  received(entry: InboxEntry, { delayed, done }: Delivery): void {
    const { session } = this;
    const { seq, message } = entry;
    if (delayed && this.#sentBefore?.has(seq)) return;
    const stanza = this.#stanzaFor(entry);
    if (isBlocked(session, stanza.attrs.from)) return void done();

    if (isRecipient(session, stanza.attrs, delayed ? message.at : undefined)) {
      if (delayed) stanza.children.push(delay(session.xmpp.domain, message.at));
      this.#unacknowledged ??= new Set();
      this.#unacknowledged.add(seq);
      session.send(stanza, () => {
        this.#unacknowledged?.delete(seq);
        done();
      });
    } else if (!delayed && wantsCarbon(session, message)) {
      sendCarbon(session, 'received', stanza);
    }
  }

  sent(entry: InboxEntry): void {
    const { session } = this;
    const { message, sessionId } = entry;
    if (sessionId === session.core.id || !wantsCarbon(session, message)) return;
    sendCarbon(session, 'sent', this.#stanzaFor(entry));
  }

  #stanzaFor({ seq, message, to }: InboxEntry): Element {
    const { xmpp, jid } = this.session;
    const stanza = directStanza(xmpp, message, to);
    stanza.children.push(stanzaId(jid.bare, seq, message));
    return stanza;
  }
}

export function mailbox({ tables }: Xmpp): void {
  const mailboxes = new WeakMap<XmppSession, Mailbox>();
  tables.announce(['server'], 'msgoffline');

  tables.events.on('bound', (session) => mailboxes.set(session, new Mailbox(session)));
  tables.events.on('presence', (session, presence) => mailboxes.get(session)?.presenceChanged(presence));
  tables.events.on('unavailable', (session, presence) => mailboxes.get(session)?.presenceChanged(presence));
  // What another resource was sent and never acknowledged falls to those that remain.
  tables.events.on('sighting', (session, { session: other, status }) => {
    if (!status && other.user.id === session.core.user.id) mailboxes.get(session)?.fetchWaiting();
  });
}
