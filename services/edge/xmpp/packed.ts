// Whole stanzas as the bus carries them. Subscription requests are stored in this form, so it never changes.

import type { Status } from '@partyline/model';
import { NS } from './namespaces.ts';
import { packStatus, unpackStatus, wordingsOf } from './native.ts';
import { type Attributes, Element, Markup, serialize } from './xml/element.ts';

export interface PackedStanza {
  name: string;
  attrs: Attributes;
  /** The children, in the namespace `jabber:client`. */
  xml: string;
}

export function packStanza({ name, attrs, children }: Element): PackedStanza {
  return { name, attrs, xml: serialize(children) };
}

export function unpackStanza({ name, attrs, xml }: PackedStanza): Element {
  return new Element(name, NS.client, attrs, xml === '' ? [] : [new Markup(xml)]);
}

/** A broadcast, which unlike presence in a room loses nothing. */
export function packPresence(presence: Element, priority = 0): Status {
  const { from: _from, type: _type, ...attrs } = presence.attrs;
  const native = {
    xmpp: serialize(presence.elements),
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

/** A new stanza without addresses or type, for a status from any protocol. */
export function unpackPresence(status: Status): Element {
  return new Element('presence', NS.client, JSON.parse(status.native?.['xmpp.attrs'] ?? '{}'), unpackStatus(status));
}

export function priorityOf({ native }: Status): number {
  return Number(native?.['xmpp.priority'] ?? 0);
}
