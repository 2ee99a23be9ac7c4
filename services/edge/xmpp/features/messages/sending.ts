// Sending messages to users (RFC 6121, section 8.5). A message that is still of use later is stored in the inbox. A
// transient one, such as a chat state, travels as a signal.

import { isRefusal } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { isEncrypted, packMessage, wordingsOf } from '../../native.ts';
import { priorityOf } from '../../packed.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { Element } from '../../xml/element.ts';
import { STANZA_IDS } from '../archive/ids.ts';
import { findSessions, onRelayed, relay } from '../relay.ts';
import { isCopied, sendCarbon, UNCOPIED } from './carbons.ts';
import { typingIn } from './chat-states.ts';
import { isRecipient } from './resources.ts';

/** Returns the one error that section 8.5 has for every user who cannot be written to. */
const undeliverable = (): StanzaError => new StanzaError('service-unavailable', 'Nobody takes that message there');

function asStanzaError(error: unknown): never {
  throw isRefusal(error, 'not-found') ? new StanzaError('service-unavailable', error.message) : error;
}

function isTransient(stanza: Element): boolean {
  const { type } = stanza.attrs;
  if (type === 'headline' || type === 'groupchat' || type === 'error' || stanza.child('no-store', NS.hints))
    return true;
  return !stanza.child('body') && stanza.elements.every(({ ns, name }) => ns === NS.chatStates || name === 'thread');
}

/** Removes the stanza ids and delays that a client wrote in this server's name. */
function removeForgeries({ client, stanza: { children } }: Incoming): void {
  const { domain } = client.xmpp;
  for (let index = children.length - 1; index >= 0; index--) {
    const child = children[index];
    if (!(child instanceof Element)) continue;
    const isId = child.ns === STANZA_IDS && child.name === 'stanza-id';
    const isOurs = isId
      ? Jid.parse(child.attrs.by ?? '')?.domain === domain
      : child.ns === NS.delay && Jid.parse(child.attrs.from ?? '')?.full === domain;
    if (isOurs) children.splice(index, 1);
  }
}

function store({ client, stanza, to }: Incoming): void {
  const { text, native } = packMessage(stanza, stanza.attrs);
  if (!isCopied(stanza)) native[UNCOPIED] = '';
  const details = { subjects: wordingsOf(stanza, 'subject'), encrypted: isEncrypted(stanza) || undefined };
  client.track(client.session.tell({ name: to.local ?? '' }, text, native, details).catch(asStanzaError), stanza);
}

/** Stores a message only if the resource that it names is there. Only the type `chat` may go to another instead. */
async function storeIfThere(incoming: Incoming): Promise<void> {
  if (!(await findSessions(incoming.client, incoming.to)).addressed) throw undeliverable();
  store(incoming);
}

async function pass({ client, stanza, to }: Incoming): Promise<void> {
  const { type } = stanza.attrs;
  const toBare = to.resource === undefined;
  if (toBare && type === 'error') return;
  if (toBare && type === 'groupchat') throw undeliverable();
  const [{ user, sessions, addressed, blocking }] = await Promise.all([findSessions(client, to), client.settled()]);
  if (blocking || !(toBare || addressed || type === 'chat')) throw undeliverable();

  const readers = addressed ? [addressed] : sessions.filter(({ status }) => status && priorityOf(status) >= 0);
  const isRead = readers.some(({ protocol }) => protocol === 'xmpp');
  if (!isRead && stanza.child('body') && !(toBare && type === 'headline')) throw undeliverable();
  if (!user) return;

  stanza.attrs.to ??= to.full;
  const copied = isCopied(stanza);
  relay(client, user.id, { stanza, copied });
  if (copied && client.contacts.ownSessions.length !== 1) relay(client, client.session.user.id, { stanza, echo: true });
  const typing = sessions.some(({ protocol }) => protocol !== 'xmpp') && typingIn(stanza);
  if (typing) client.session.signal(user.id, typing);
}

function send(incoming: Incoming): void | Promise<void> {
  const { stanza, to } = incoming;
  removeForgeries(incoming);
  if (isTransient(stanza)) return pass(incoming);
  return to.resource === undefined || stanza.attrs.type === 'chat' ? store(incoming) : storeIfThere(incoming);
}

export function messages(xmpp: XmppServer): void {
  xmpp.tables.onStanza(['own-account', 'account', 'resource'], 'message', send);

  onRelayed(xmpp, 'message', (client, { stanza, copied, echo }) => {
    if (echo) sendCarbon(client, 'sent', stanza);
    else if (isRecipient(client, stanza.attrs)) client.send(stanza);
    else if (copied) sendCarbon(client, 'received', stanza);
  });
}
