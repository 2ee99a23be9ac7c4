// Presence for one address: RFC 6121, section 4.6.

import { isSubscriber, type User } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { isBlocked } from '../contacts/addresses.ts';
import { locate, onRelayed, relay } from '../relay.ts';

const MAX_ADDRESSES = 1000;

interface Onlooker {
  user: User;
  /** For a full JID. */
  sessionId?: string;
}

/** By address, those who must be told when the session goes. */
const onlookers = new WeakMap<XmppSession, Map<string, Onlooker>>();
/** The full JIDs that have shown themselves to the session. */
const shown = new WeakMap<XmppSession, Set<string>>();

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

function receive(session: XmppSession, stanza: Element): void {
  const { from = '', to = '', type } = stanza.attrs;
  if (!session.available && Jid.parse(to)?.resource === undefined) return;
  const senders = shown.get(session) ?? new Set<string>();
  if (type === undefined && senders.size < MAX_ADDRESSES) shown.set(session, senders.add(from));
  if (type === 'unavailable') {
    senders.delete(from);
    onlookers.get(session)?.delete(from);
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

  onRelayed(xmpp, 'presence', (session, { stanza }) => receive(session, stanza));
  events.on('available', (session) => broadcasting.add(session));
  events.on('unavailable', leave);
  events.on('closed', leave);
  events.on('roster', (session, { contact }) => {
    if (contact.blocked) withdraw(session, (address) => isBlocked(session, address));
  });
}
