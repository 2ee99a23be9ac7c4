// Presence for one address: RFC 6121, section 4.6.

import { isSubscriber, type Signal, type User } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { fullJidOf, isBlocked } from '../contacts/addresses.ts';
import { locate, onRelayed, relay } from '../relay.ts';

const MAX_ADDRESSES = 1000;

interface Onlooker {
  user: User;
  /** For a full JID. */
  sessionId?: string;
}

/** By address, those who must be told when the session goes. */
const onlookers = new WeakMap<XmppSession, Map<string, Onlooker>>();
/** The full JIDs that have shown themselves to the session, each with what stops watching for its end. */
const shown = new WeakMap<XmppSession, Map<string, () => void>>();

export function hasShownItself(fullJid: string, to: XmppSession): boolean {
  return shown.get(to)?.has(fullJid) ?? false;
}

/** For errors too, which go the same way. */
export async function direct({ session, stanza, to }: Incoming): Promise<void> {
  const { type } = stanza.attrs;
  const told = onlookers.get(session) ?? new Map<string, Onlooker>();
  if (type === 'unavailable') {
    for (const address of told.keys())
      if (address === to.full || address.startsWith(`${to.full}/`)) told.delete(address);
  } else if (type === undefined && told.size >= MAX_ADDRESSES && !told.has(to.full)) {
    throw new StanzaError('resource-constraint', `You can send presence to at most ${MAX_ADDRESSES} addresses`);
  }

  const { user, addressed } = await locate(session, to);
  if (!user || (to.resource !== undefined && !addressed) || session.closed) return;
  relay(session, user.id, { stanza }, addressed?.id);
  if (type === undefined) onlookers.set(session, told.set(to.full, { user, sessionId: addressed?.id }));
}

function forget(session: XmppSession, from: string): void {
  shown.get(session)?.get(from)?.();
  shown.get(session)?.delete(from);
}

function receive(session: XmppSession, stanza: Element, signal: Signal): void {
  const { from = '', to = '', type } = stanza.attrs;
  if (!session.available && Jid.parse(to)?.resource === undefined) return;
  if (type === undefined || type === 'unavailable') forget(session, from);
  if (type === 'unavailable') onlookers.get(session)?.delete(from);
  const senders = shown.get(session) ?? new Map<string, () => void>();
  if (type === undefined && senders.size < MAX_ADDRESSES) {
    const withdrawForSender = (): void => {
      if (senders.has(from)) receive(session, xml('presence', { from, to, type: 'unavailable' }), signal);
    };
    // A moment later, since the end of a contact's session is told by its broadcast.
    const stop = session.core.onSenderGone(signal, () => queueMicrotask(() => session.core.guard(withdrawForSender)));
    shown.set(session, senders.set(from, stop));
  }
  session.send(stanza);
}

function withdraw(session: XmppSession, from: (address: string) => boolean, farewell?: Element): void {
  const told = onlookers.get(session);
  for (const [to, { user, sessionId }] of told ?? []) {
    if (!from(to)) continue;
    told?.delete(to);
    const attrs = { ...farewell?.attrs, type: 'unavailable', from: session.jid.full, to };
    relay(session, user.id, { stanza: xml('presence', attrs, ...(farewell?.children ?? [])) }, sessionId);
  }
}

export function directedPresence(xmpp: Xmpp): void {
  const { events } = xmpp.tables;
  const broadcasting = new WeakSet<XmppSession>();

  const leave = (session: XmppSession, farewell?: Element): void => {
    const wasBroadcasting = broadcasting.delete(session);
    const told = onlookers.get(session);
    for (const [address, { user }] of wasBroadcasting && told ? told : []) {
      const contact = session.contacts.get(user);
      // These see the broadcast.
      if (user.id === session.core.user.id || (contact && isSubscriber(contact))) told?.delete(address);
    }
    withdraw(session, () => true, farewell);
  };

  onRelayed(xmpp, 'presence', (session, { stanza }, signal) => receive(session, stanza, signal));
  events.on('sighting', (session, { session: other, status }) => {
    if (!status) forget(session, fullJidOf(xmpp, other));
  });
  events.on('available', (session) => broadcasting.add(session));
  events.on('unavailable', leave);
  events.on('closed', (session) => {
    leave(session);
    for (const stop of shown.get(session)?.values() ?? []) stop();
  });
  events.on('roster', (session, { contact }) => {
    if (contact.blocked) withdraw(session, (address) => isBlocked(session, address));
  });
}
