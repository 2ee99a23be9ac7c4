// XEP-0280.

import type { Message } from '@partyline/model';
import { NS } from '../../namespaces.ts';
import type { XmppSession } from '../../session.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';

const xmlns = 'urn:xmpp:carbons:2';
/** What belongs to a conversation even without a body. */
const CONVERSATION = new Set<string | undefined>([
  NS.chatStates,
  'urn:xmpp:receipts',
  'urn:xmpp:chat-markers:0',
  'urn:xmpp:jingle-message:0',
  'jabber:x:conference',
]);

/** Among a stored message's native payloads, marks it as one of which no carbons are made. */
export const UNCOPIED = 'xmpp.uncopied';

const enabled = new WeakSet<XmppSession>();

export function wantsCarbon(session: XmppSession, { native }: Message): boolean {
  return enabled.has(session) && native?.[UNCOPIED] === undefined;
}

/** Section 6.1. */
export function isCopied(message: Element): boolean {
  const { type } = message.attrs;
  if (type === 'groupchat' || type === 'headline' || type === 'error') return false;
  if (message.child('private', xmlns) || message.child('no-copy', NS.hints)) return false;
  return (
    type === 'chat' || message.child('body') !== undefined || message.elements.some(({ ns }) => CONVERSATION.has(ns))
  );
}

/** A message that the user sent to themselves is copied once, as received, and not to the resource that sent it. */
export function sendCarbon(session: XmppSession, direction: 'sent' | 'received', message: Element): void {
  const { bare, full } = session.jid;
  const { from = '', to = bare, type } = message.attrs;
  const isOwn = (address: string): boolean => address === bare || address.startsWith(`${bare}/`);
  if (!enabled.has(session) || from === full || (direction === 'sent' && (isOwn(to) || !isOwn(from)))) return;
  const original = xml('message', { ...message.attrs, xmlns: NS.client }, ...message.children);
  const forwarded = xml('forwarded', { xmlns: NS.forward }, original);
  session.send(xml('message', { from: bare, to: full, type }, xml(direction, { xmlns }, forwarded)));
}

export function carbons({ tables }: Xmpp): void {
  tables.announce(['server'], xmlns);
  tables.onIq(['own-account', 'server'], 'set', xmlns, 'enable', ({ session }) => void enabled.add(session));
  tables.onIq(['own-account', 'server'], 'set', xmlns, 'disable', ({ session }) => void enabled.delete(session));
}
