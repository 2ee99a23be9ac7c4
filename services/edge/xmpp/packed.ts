// Whole stanzas as the bus carries them. Subscription requests are stored in this form, so it never changes.

import type { Status } from '@partyline/model';
import { NS } from './namespaces.ts';
import { packStatus, unpackStatus, wordingsOf } from './native.ts';
import { type Attributes, Element, Markup, serializeXml } from './xml/element.ts';

export interface PackedStanza {
  name: string;
  attrs: Attributes;
  /** The stanza's children, serialized for the namespace `jabber:client`. */
  xml: string;
}

export function packStanza({ name, attrs, children }: Element): PackedStanza {
  return { name, attrs, xml: serializeXml(children) };
}

export function unpackStanza({ name, attrs, xml }: PackedStanza): Element {
  return new Element(name, NS.client, attrs, xml === '' ? [] : [new Markup(xml)]);
}

/**
 * Returns the status for a broadcast presence. It keeps the whole stanza, whereas `packStatus` filters it for rooms.
 */
export function packPresence(presence: Element, priority = 0): Status {
  const { from: _from, type: _type, ...attrs } = presence.attrs;
  const native = {
    xmpp: serializeXml(presence.elements),
    'xmpp.attrs': JSON.stringify(attrs),
    'xmpp.priority': String(priority),
  };
  const wordings = wordingsOf(presence, 'status');
  return {
    ...packStatus(presence),
    wordings: wordings?.some(({ lang }) => lang) ? wordings : undefined,
    priority: presence.child('priority') && priority,
    native,
  };
}

/** Returns a new presence stanza, without addresses or type, for a status from any protocol. */
export function unpackPresence(status: Status): Element {
  return new Element('presence', NS.client, JSON.parse(status.native?.['xmpp.attrs'] ?? '{}'), unpackStatus(status));
}

export function priorityOf({ native }: Status): number {
  return Number(native?.['xmpp.priority'] ?? 0);
}
