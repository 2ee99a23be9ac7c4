// Direct messages: stored ones through the inbox, and passing ones as signals.

import type { Delivery } from '@partyline/edge-kit';
import { type InboxEntry, isRefusal } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import { packMessage, showsOnXmpp, unpackMessage } from '../native.ts';
import type { XmppSession } from '../session.ts';
import { delay } from '../stanzas.ts';
import type { Incoming } from '../tables.ts';
import type { Element } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const CHAT_STATES = 'http://jabber.org/protocol/chatstates';

/** Headlines, errors and bare typing notices are of no use later. */
function isPassing(stanza: Element): boolean {
  const { type } = stanza.attrs;
  if (type === 'headline' || type === 'error') return true;
  return !stanza.child('body') && stanza.elements.every(({ ns, name }) => ns === CHAT_STATES || name === 'thread');
}

/** RFC 6121, section 8.5.1 has one error for every user who cannot be written to. */
function undeliverable(error: unknown): never {
  throw isRefusal(error, 'not-found') ? new StanzaError('service-unavailable', error.message) : error;
}

function send(incoming: Incoming): void | Promise<void> {
  const { session, stanza, to } = incoming;
  if (stanza.attrs.type === 'groupchat') throw new StanzaError('service-unavailable', 'That address is not a room');
  if (isPassing(stanza)) return pass(incoming);
  const { text, native } = packMessage(stanza, stanza.attrs);
  session.track(session.core.tell({ name: to.local ?? '' }, text, native).catch(undeliverable), stanza);
}

async function pass({ session, stanza, to }: Incoming): Promise<void> {
  const [user] = await Promise.all([session.xmpp.edge.findUser({ name: to.local ?? '' }), session.settled()]);
  const payload = JSON.stringify({ message: packMessage(stanza, stanza.attrs), resource: to.resource });
  if (user) session.core.signal(user.id, { kind: 'native', payload });
}

function receivePassing(session: XmppSession, payload: string): void {
  const { message, resource } = JSON.parse(payload);
  const addressed = resource === undefined ? session.available : resource === session.jid.resource;
  if (message && addressed) session.send(unpackMessage(message, () => ({})));
}

function receive(session: XmppSession, { message }: InboxEntry, { delayed, done }: Delivery): void {
  const { xmpp, jid } = session;
  if (!showsOnXmpp(message)) {
    done();
    return;
  }
  const stanza = unpackMessage(message, () => ({ from: xmpp.addressOf(message.from), type: 'chat', id: message.id }));
  stanza.attrs.to ??= jid.bare;
  if (delayed) stanza.children.push(delay(xmpp.domain, message.at));
  session.send(stanza, done);
}

export function messages({ tables }: Xmpp): void {
  tables.announce(['server'], 'msgoffline');
  tables.onStanza(['own-account', 'account', 'resource'], 'message', send);

  tables.events.on('available', (session) => {
    session.core
      .openInbox({ received: (entry, delivery) => receive(session, entry, delivery) })
      .catch((error) => session.core.fail(error));
  });
  tables.events.on('unavailable', ({ core }) => core.closeInbox());
  tables.events.on('signal', (session, signal) => {
    if (signal.kind === 'native') receivePassing(session, signal.payload);
  });
}
