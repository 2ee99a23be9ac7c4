// Message carbons (XEP-0280): copies of a conversation for the user's other resources.

import type { Message } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import { type Element, xml } from '../../xml/element.ts';

const xmlns = 'urn:xmpp:carbons:2';
/** The namespaces of the payloads that make a message part of a conversation even without a body. */
const CONVERSATION = new Set<string | undefined>([
  NS.chatStates,
  'urn:xmpp:receipts',
  'urn:xmpp:chat-markers:0',
  'urn:xmpp:jingle-message:0',
  'jabber:x:conference',
]);

/** A key in a stored message's `native`, which marks it as one of which no carbons are made. */
export const UNCOPIED = 'xmpp.uncopied';

const enabled = new WeakSet<XmppClient>();

export function wantsCarbon(client: XmppClient, { native }: Message): boolean {
  return enabled.has(client) && native?.[UNCOPIED] === undefined;
}

/** Whether a message is eligible for carbons, by section 6.1. */
export function isCopied(message: Element): boolean {
  const { type } = message.attrs;
  if (type === 'groupchat' || type === 'headline' || type === 'error') return false;
  if (message.child('private', xmlns) || message.child('no-copy', NS.hints)) return false;
  return (
    type === 'chat' || message.child('body') !== undefined || message.elements.some(({ ns }) => CONVERSATION.has(ns))
  );
}

/**
 * Sends a carbon if the client has enabled them. A message that the user sent to themselves is copied once, as
 * received, and not to the resource that sent it.
 */
export function sendCarbon(client: XmppClient, direction: 'sent' | 'received', message: Element): void {
  const { bare, full } = client.jid;
  const { from = '', to = bare, type } = message.attrs;
  const isOwn = (address: string): boolean => address === bare || address.startsWith(`${bare}/`);
  if (!enabled.has(client) || from === full || (direction === 'sent' && (isOwn(to) || !isOwn(from)))) return;
  const original = xml('message', { ...message.attrs, xmlns: NS.client }, ...message.children);
  const forwarded = xml('forwarded', { xmlns: NS.forward }, original);
  client.send(xml('message', { from: bare, to: full, type }, xml(direction, { xmlns }, forwarded)));
}

export function carbons({ tables }: XmppServer): void {
  tables.announce(['server'], xmlns);
  tables.onIq(['own-account', 'server'], 'set', xmlns, 'enable', ({ client }) => void enabled.add(client));
  tables.onIq(['own-account', 'server'], 'set', xmlns, 'disable', ({ client }) => void enabled.delete(client));
}
