// Stanzas as the model carries them: the text for everyone, and the rest in `native.xmpp`.
// These forms are stored, so they may gain fields but never change.

import type { Message, MessageDetails, Native, Status, Wording } from '@partyline/model';
import { NS } from './namespaces.ts';
import { type Attributes, Element, Markup, serialize, type XmlNode, xml } from './xml/element.ts';

interface NativeMessage {
  attrs: Attributes;
  /** The children, in the namespace `jabber:client`. */
  xml?: string;
  /** Whether `xml` has every body. Otherwise the first is left out, being the message's text. */
  whole?: true;
}

const AVAILABILITY = new Map<string | undefined, Status['availability']>([
  ['away', 'away'],
  ['xa', 'away'],
  ['dnd', 'busy'],
]);
const SHOW = { online: undefined, away: 'away', busy: 'dnd' };
const NUANCED_SHOW = { chatty: 'chat', 'for-long': 'xa' };
const NUANCE = new Map<string | undefined, Status['nuance']>([
  ['chat', 'chatty'],
  ['xa', 'for-long'],
]);

/** The elements that hold end-to-end encrypted content: OMEMO in both its versions, and OpenPGP in both of its. */
const ENCRYPTED_PAYLOADS = new Set([
  'eu.siacs.conversations.axolotl',
  'urn:xmpp:omemo:2',
  'urn:xmpp:openpgp:0',
  'jabber:x:encrypted',
]);

export function isEncrypted(stanza: Element): boolean {
  return stanza.elements.some(({ ns = '' }) => ENCRYPTED_PAYLOADS.has(ns));
}

/** Undefined if the stanza has no such child. */
export function wordingsOf(stanza: Element, name: 'subject' | 'status'): Wording[] | undefined {
  if (!stanza.child(name)) return undefined;
  const found = stanza.elements.filter((child) => child.name === name && child.ns === stanza.ns && child.text !== '');
  return found.length > 0 ? found.map(({ text, attrs }) => ({ text, lang: attrs['xml:lang'] })) : undefined;
}

function worded(name: 'subject' | 'status', wordings: Wording[] = []): Element[] {
  return wordings.map(({ text, lang }) => xml(name, { 'xml:lang': lang }, text));
}

/** Only the server speaks for a room, or says who did something there, when, and what its archive calls it. */
function isPassedOn({ ns, name }: Element): boolean {
  return ns !== NS.muc && ns !== NS.mucUser && ns !== NS.occupantId && ns !== NS.delay && name !== 'stanza-id';
}

/** `attrs` are those of the stanza that its readers are to see. */
export function packMessage(stanza: Element, attrs: Attributes): { text: string; native: Native } {
  const body = stanza.child('body');
  // Other protocols get a file that is sent without a body (XEP-0066) as its link.
  const text = (body ?? stanza.child('x', 'jabber:x:oob')?.child('url'))?.text ?? '';
  const plain = text !== '' && body?.children.length === 1 && Object.keys(body.attrs).length === 0;
  const toRoom = stanza.attrs.type === 'groupchat';
  const kept = stanza.elements.filter((child) => !(plain && child === body) && (!toRoom || isPassedOn(child)));
  const packed: NativeMessage = { attrs, xml: serialize(kept) || undefined, whole: plain ? undefined : true };
  return { text, native: { xmpp: JSON.stringify(packed) } };
}

/** A new stanza, which the caller may change. `foreign` gives the attributes of one from another protocol. */
export function unpackMessage(
  message: Pick<Message, 'text' | 'native'> & MessageDetails,
  foreign: () => Attributes,
): Element {
  const stored = message.native?.xmpp;
  const packed: NativeMessage = stored === undefined ? { attrs: foreign() } : JSON.parse(stored);
  const children: XmlNode[] = packed.whole || message.text === '' ? [] : [xml('body', {}, message.text)];
  if (stored === undefined) {
    if (message.reference) packed.attrs.id = message.reference;
    children.unshift(...worded('subject', message.subjects));
  }
  if (packed.xml) children.push(new Markup(packed.xml));
  return new Element('message', NS.client, packed.attrs, children);
}

/** Whether an XMPP reader has anything to see. Another protocol's message may be all `native`. */
export function showsOnXmpp({ text, native }: Message): boolean {
  return text !== '' || native?.xmpp !== undefined;
}

export function packStatus(presence: Element): Status {
  return {
    availability: AVAILABILITY.get(presence.child('show')?.text) ?? 'online',
    nuance: NUANCE.get(presence.child('show')?.text),
    text: presence.child('status')?.text || undefined,
    native: { xmpp: serialize(presence.elements.filter(isPassedOn)) },
  };
}

/** The children of a presence stanza. */
export function unpackStatus({ availability, nuance, text, wordings, priority, native }: Status): XmlNode[] {
  if (native?.xmpp !== undefined) return native.xmpp === '' ? [] : [new Markup(native.xmpp)];
  const show = nuance ? NUANCED_SHOW[nuance] : SHOW[availability];
  return [
    ...(show ? [xml('show', {}, show)] : []),
    ...worded('status', wordings ?? (text ? [{ text }] : [])),
    ...(priority === undefined ? [] : [xml('priority', {}, String(priority))]),
  ];
}
