// Delivers stored direct messages to a client: at once, or when its user comes online (XEP-0160).

import type { Delivery, InboxListener } from '@partyline/edge-kit';
import type { InboxEntry, Message, User } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { showsPayload, unpackMessage } from '../../native.ts';
import type { XmppServer } from '../../server.ts';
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

/** Reads the inbox for one client. It starts at binding, since a message to a full JID does not wait for presence. */
class InboxDelivery implements InboxListener {
  #receptive = false;
  /** The numbers of the messages that the client has been sent and has not acknowledged. */
  #unacknowledged: Set<number> | undefined;
  /** A copy of that set from when the inbox was last reread. The reread may repeat those, and they are skipped. */
  #sentBefore: Set<number> | undefined;
  #reading: Promise<void>;

  constructor(private readonly client: XmppClient) {
    this.#reading = client.session.openInbox(this, { waiting: false }).catch((error) => client.session.fail(error));
  }

  /** Fetches the waiting messages once the client takes those for its bare JID. Its next IQ is answered after them. */
  presenceChanged(presence: Element): void {
    const before = this.#receptive;
    this.#receptive = isReceptive(this.client);
    if (before || !this.#receptive) return;
    this.fetchWaiting();
    this.client.track(this.#reading, presence);
  }

  fetchWaiting(): void {
    if (!this.#receptive) return;
    const { session } = this.client;
    const reread = (): Promise<void> => {
      this.#sentBefore = this.#unacknowledged && new Set(this.#unacknowledged);
      return session.rereadInbox();
    };
    this.#reading = this.#reading.then(reread).catch((error) => session.fail(error));
  }

  showsPayload(message: Message): boolean {
    return showsPayload(message);
  }

  received(entry: InboxEntry, { delayed, done }: Delivery): void {
    const { client } = this;
    const { seq, message } = entry;
    if (delayed && this.#sentBefore?.has(seq)) return;
    const stanza = this.#stanzaFor(entry);
    if (isBlocked(client, stanza.attrs.from)) return void done();

    if (isRecipient(client, stanza.attrs, delayed ? message.at : undefined)) {
      if (delayed) stanza.children.push(delay(client.xmpp.domain, message.at));
      this.#unacknowledged ??= new Set();
      this.#unacknowledged.add(seq);
      client.send(stanza, () => {
        this.#unacknowledged?.delete(seq);
        done();
      });
    } else if (!delayed && wantsCarbon(client, message)) {
      sendCarbon(client, 'received', stanza);
    }
  }

  sent(entry: InboxEntry): void {
    const { client } = this;
    const { message, sessionId } = entry;
    if (sessionId === client.session.id || !wantsCarbon(client, message)) return;
    sendCarbon(client, 'sent', this.#stanzaFor(entry));
  }

  #stanzaFor({ seq, message, to }: InboxEntry): Element {
    const { xmpp, jid } = this.client;
    const stanza = directStanza(xmpp, message, to);
    stanza.children.push(stanzaId(jid.bare, seq, message));
    return stanza;
  }
}

export function inboxDelivery({ tables }: XmppServer): void {
  const deliveries = new WeakMap<XmppClient, InboxDelivery>();
  tables.announce(['server'], 'msgoffline');

  tables.events.on('bound', (client) => deliveries.set(client, new InboxDelivery(client)));
  tables.events.on('presence', (client, presence) => deliveries.get(client)?.presenceChanged(presence));
  tables.events.on('unavailable', (client, presence) => deliveries.get(client)?.presenceChanged(presence));
  // When another of the user's sessions goes offline, what it never acknowledged goes to those that remain.
  tables.events.on('peerPresence', (client, { session: other, status }) => {
    if (!status && other.user.id === client.session.user.id) deliveries.get(client)?.fetchWaiting();
  });
}
