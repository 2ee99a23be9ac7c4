// Directed presence, which a client sends to one address: RFC 6121, section 4.6.

import { isSubscriber, type Signal, type User } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { fullJidOf, isBlocked } from '../contacts/addresses.ts';
import { findSessions, onRelayed, relay } from '../relay.ts';

const MAX_ADDRESSES = 1000;

interface Recipient {
  user: User;
  /** The session that a full JID named. It is absent for a bare JID. */
  sessionId?: string;
}

/** For each client, the addresses that it has sent presence to. They must be told when it goes offline. */
const recipients = new WeakMap<XmppClient, Map<string, Recipient>>();
/** For each client, the full JIDs that have sent it presence, each with a function that stops watching for its end. */
const shown = new WeakMap<XmppClient, Map<string, () => void>>();

export function hasShownItself(fullJid: string, to: XmppClient): boolean {
  return shown.get(to)?.has(fullJid) ?? false;
}

/** Delivers a directed presence or a presence error, and keeps track of who has been sent one. */
export async function direct({ client, stanza, to }: Incoming): Promise<void> {
  const { type } = stanza.attrs;
  const told = recipients.get(client) ?? new Map<string, Recipient>();
  if (type === 'unavailable') {
    for (const address of told.keys())
      if (address === to.full || address.startsWith(`${to.full}/`)) told.delete(address);
  } else if (type === undefined && told.size >= MAX_ADDRESSES && !told.has(to.full)) {
    throw new StanzaError('resource-constraint', `You can send presence to at most ${MAX_ADDRESSES} addresses`);
  }

  const { user, addressed } = await findSessions(client, to);
  if (!user || (to.resource !== undefined && !addressed) || client.closed) return;
  relay(client, user.id, { stanza }, addressed?.id);
  if (type === undefined) recipients.set(client, told.set(to.full, { user, sessionId: addressed?.id }));
}

function forget(client: XmppClient, from: string): void {
  shown.get(client)?.get(from)?.();
  shown.get(client)?.delete(from);
}

function receive(client: XmppClient, stanza: Element, signal: Signal): void {
  const { from = '', to = '', type } = stanza.attrs;
  if (!client.available && Jid.parse(to)?.resource === undefined) return;
  if (type === undefined || type === 'unavailable') forget(client, from);
  if (type === 'unavailable') recipients.get(client)?.delete(from);
  const senders = shown.get(client) ?? new Map<string, () => void>();
  if (type === undefined && senders.size < MAX_ADDRESSES) {
    const withdrawForSender = (): void => {
      if (senders.has(from)) receive(client, xml('presence', { from, to, type: 'unavailable' }), signal);
    };
    // This waits a microtask, so that for a contact the broadcast reports the session's end first, and only once.
    const stop = client.session.onSenderGone(signal, () =>
      queueMicrotask(() => client.session.guard(withdrawForSender)),
    );
    shown.set(client, senders.set(from, stop));
  }
  client.send(stanza);
}

function withdraw(client: XmppClient, from: (address: string) => boolean, farewell?: Element): void {
  const told = recipients.get(client);
  for (const [to, { user, sessionId }] of told ?? []) {
    if (!from(to)) continue;
    told?.delete(to);
    const attrs = { ...farewell?.attrs, type: 'unavailable', from: client.jid.full, to };
    relay(client, user.id, { stanza: xml('presence', attrs, ...(farewell?.children ?? [])) }, sessionId);
  }
}

export function directedPresence(xmpp: XmppServer): void {
  const { events } = xmpp.tables;
  const broadcasting = new WeakSet<XmppClient>();

  const leave = (client: XmppClient, farewell?: Element): void => {
    const wasBroadcasting = broadcasting.delete(client);
    const told = recipients.get(client);
    for (const [address, { user }] of wasBroadcasting && told ? told : []) {
      const contact = client.contacts.get(user);
      // The user's own sessions and subscribers learn of it from the broadcast.
      if (user.id === client.session.user.id || (contact && isSubscriber(contact))) told?.delete(address);
    }
    withdraw(client, () => true, farewell);
  };

  onRelayed(xmpp, 'presence', (client, { stanza }, signal) => receive(client, stanza, signal));
  events.on('peerPresence', (client, { session: other, status }) => {
    if (!status) forget(client, fullJidOf(xmpp, other));
  });
  events.on('available', (client) => broadcasting.add(client));
  events.on('unavailable', leave);
  events.on('closed', (client) => {
    leave(client);
    for (const stop of shown.get(client)?.values() ?? []) stop();
  });
  // One command can block a thousand addresses. The recipients are checked once for them all, and not once for each.
  const awaitingCheck = new WeakSet<XmppClient>();
  events.on('roster', (client, { contact }) => {
    if (!contact.blocked || awaitingCheck.has(client)) return;
    awaitingCheck.add(client);
    queueMicrotask(() => {
      awaitingCheck.delete(client);
      client.session.guard(() => withdraw(client, (address) => isBlocked(client, address)));
    });
  });
}
