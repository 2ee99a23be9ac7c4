// Messages to users: RFC 6121, section 8.5. Those that are of use later go through the inbox, the others as signals.

import { isRefusal } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { isEncrypted, packMessage, wordingsOf } from '../../native.ts';
import { priorityOf } from '../../packed.ts';
import type { Incoming } from '../../tables.ts';
import { Element } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { STANZA_IDS } from '../archive/ids.ts';
import { locate, onRelayed, relay } from '../relay.ts';
import { isCopied, sendCarbon, UNCOPIED } from './carbons.ts';
import { typingIn } from './chat-states.ts';
import { isRecipient } from './resources.ts';

/** Section 8.5 has one error for every user who cannot be written to. */
const undeliverable = (): StanzaError => new StanzaError('service-unavailable', 'Nobody takes that message there');

function asStanzaError(error: unknown): never {
  throw isRefusal(error, 'not-found') ? new StanzaError('service-unavailable', error.message) : error;
}

function isPassing(stanza: Element): boolean {
  const { type } = stanza.attrs;
  if (type === 'headline' || type === 'groupchat' || type === 'error' || stanza.child('no-store', NS.hints))
    return true;
  return !stanza.child('body') && stanza.elements.every(({ ns, name }) => ns === NS.chatStates || name === 'thread');
}

/** Only the server says under which id it keeps a message, and since when it has had it. */
function removeForgeries({ session, stanza: { children } }: Incoming): void {
  const { domain } = session.xmpp;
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

function store({ session, stanza, to }: Incoming): void {
  const { text, native } = packMessage(stanza, stanza.attrs);
  if (!isCopied(stanza)) native[UNCOPIED] = '';
  const details = { subjects: wordingsOf(stanza, 'subject'), encrypted: isEncrypted(stanza) || undefined };
  session.track(session.core.tell({ name: to.local ?? '' }, text, native, details).catch(asStanzaError), stanza);
}

/** Only a chat goes on to other resources when the one that it names is not there. */
async function storeIfThere(incoming: Incoming): Promise<void> {
  if (!(await locate(incoming.session, incoming.to)).addressed) throw undeliverable();
  store(incoming);
}

async function pass({ session, stanza, to }: Incoming): Promise<void> {
  const { type } = stanza.attrs;
  const toBare = to.resource === undefined;
  if (toBare && type === 'error') return;
  if (toBare && type === 'groupchat') throw undeliverable();
  const [{ user, sessions, addressed, blocking }] = await Promise.all([locate(session, to), session.settled()]);
  if (blocking || !(toBare || addressed || type === 'chat')) throw undeliverable();

  const readers = addressed ? [addressed] : sessions.filter(({ status }) => status && priorityOf(status) >= 0);
  const isRead = readers.some(({ protocol }) => protocol === 'xmpp');
  if (!isRead && stanza.child('body') && !(toBare && type === 'headline')) throw undeliverable();
  if (!user) return;

  stanza.attrs.to ??= to.full;
  const copied = isCopied(stanza);
  relay(session, user.id, { stanza, copied });
  if (copied && session.contacts.ownSessions.length !== 1) relay(session, session.core.user.id, { stanza, echo: true });
  const typing = sessions.some(({ protocol }) => protocol !== 'xmpp') && typingIn(stanza);
  if (typing) session.core.signal(user.id, typing);
}

function send(incoming: Incoming): void | Promise<void> {
  const { stanza, to } = incoming;
  removeForgeries(incoming);
  if (isPassing(stanza)) return pass(incoming);
  return to.resource === undefined || stanza.attrs.type === 'chat' ? store(incoming) : storeIfThere(incoming);
}

export function messages(xmpp: Xmpp): void {
  xmpp.tables.onStanza(['own-account', 'account', 'resource'], 'message', send);

  onRelayed(xmpp, 'message', (session, { stanza, copied, echo }) => {
    if (echo) sendCarbon(session, 'sent', stanza);
    else if (isRecipient(session, stanza.attrs)) session.send(stanza);
    else if (copied) sendCarbon(session, 'received', stanza);
  });
}
