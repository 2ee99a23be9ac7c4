// Converts between stanzas and the model's messages and statuses. What every protocol can show goes in the model's own
// fields, and the rest in `native.xmpp`. These forms are stored, so they may gain fields but never change.

import { readableBy } from '@partyline/edge-kit';
import type { Message, MessageDetails, Native, Status, Wording } from '@partyline/model';
import { NS } from './namespaces.ts';
import { type Attributes, Element, Markup, serializeXml, type XmlNode, xml } from './xml/element.ts';

interface NativeMessage {
  attrs: Attributes;
  /** The stanza's children, serialized for the namespace `jabber:client`. */
  xml?: string;
  /** Whether `xml` holds every body. Otherwise the first body is left out of it, because it is the message's text. */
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

/** Returns the texts of a stanza's subjects or statuses with their languages, or undefined if it has none. */
export function wordingsOf(stanza: Element, name: 'subject' | 'status'): Wording[] | undefined {
  if (!stanza.child(name)) return undefined;
  const found = stanza.elements.filter((child) => child.name === name && child.ns === stanza.ns && child.text !== '');
  return found.length > 0 ? found.map(({ text, attrs }) => ({ text, lang: attrs['xml:lang'] })) : undefined;
}

function worded(name: 'subject' | 'status', wordings: Wording[] = []): Element[] {
  return wordings.map(({ text, lang }) => xml(name, { 'xml:lang': lang }, text));
}

/**
 * Whether a room passes this child of a client's stanza on. Only the server may speak for the room, or state an
 * occupant id, a delay or an archive id.
 */
function isPassedOn({ ns, name }: Element): boolean {
  return ns !== NS.muc && ns !== NS.mucUser && ns !== NS.occupantId && ns !== NS.delay && name !== 'stanza-id';
}

/** Returns a message stanza in the model's form. `attrs` are the attributes that its readers are to see. */
export function packMessage(stanza: Element, attrs: Attributes): { text: string; native: Native } {
  const body = stanza.child('body');
  // Other protocols get a file that is sent without a body (XEP-0066) as its link.
  const text = (body ?? stanza.child('x', 'jabber:x:oob')?.child('url'))?.text ?? '';
  const plain = text !== '' && body?.children.length === 1 && Object.keys(body.attrs).length === 0;
  const toRoom = stanza.attrs.type === 'groupchat';
  const kept = stanza.elements.filter((child) => !(plain && child === body) && (!toRoom || isPassedOn(child)));
  const packed: NativeMessage = { attrs, xml: serializeXml(kept) || undefined, whole: plain ? undefined : true };
  return { text, native: { xmpp: JSON.stringify(packed) } };
}

/**
 * Returns a new stanza for a message, which the caller may change. `foreign` supplies the attributes if the message
 * came from another protocol.
 */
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

/** An XMPP client can be shown whatever another XMPP client sent, with or without a text. */
export function showsPayload({ native }: Message): boolean {
  return native?.xmpp !== undefined;
}

/** Returns the message as an XMPP client is to see it, or undefined if there is nothing to see. */
export function readableOnXmpp<Shown extends Message>(message: Shown): Shown | undefined {
  return readableBy({ showsPayload }, message)?.message;
}

export function packStatus(presence: Element): Status {
  return {
    availability: AVAILABILITY.get(presence.child('show')?.text) ?? 'online',
    nuance: NUANCE.get(presence.child('show')?.text),
    text: presence.child('status')?.text || undefined,
    native: { xmpp: serializeXml(presence.elements.filter(isPassedOn)) },
  };
}

/** Returns the children of the presence stanza that shows this status. */
export function unpackStatus({ availability, nuance, text, wordings, priority, native }: Status): XmlNode[] {
  if (native?.xmpp !== undefined) return native.xmpp === '' ? [] : [new Markup(native.xmpp)];
  const show = nuance ? NUANCED_SHOW[nuance] : SHOW[availability];
  return [
    ...(show ? [xml('show', {}, show)] : []),
    ...worded('status', wordings ?? (text ? [{ text }] : [])),
    ...(priority === undefined ? [] : [xml('priority', {}, String(priority))]),
  ];
}
