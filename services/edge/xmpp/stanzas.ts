// Small stanzas and parts that many features write.

import { randomUUID } from 'node:crypto';
import type { Refusal } from '@partyline/model';
import { stanzaErrorElement } from './errors.ts';
import { Jid } from './jid.ts';
import { NS } from './namespaces.ts';
import { type Element, xml } from './xml/element.ts';

export type StanzaKind = 'message' | 'presence' | 'iq';
export type Stanza = Element & { name: StanzaKind };

export function isStanza(element: Element): element is Stanza {
  const { name, ns } = element;
  return ns === NS.client && (name === 'message' || name === 'presence' || name === 'iq');
}

export function resultFor({ attrs }: Element, payload?: Element): Element {
  return xml('iq', { type: 'result', id: attrs.id, from: attrs.to, to: attrs.from }, payload);
}

/** Returns an IQ with which the server tells a client of a change, on behalf of its account. */
export function pushTo(jid: Jid, payload: Element): Element {
  return xml('iq', { type: 'set', id: randomUUID(), to: jid.full }, payload);
}

/** Returns the error that answers a refused stanza, or undefined for an error or a result, which are never answered. */
export function errorFor(stanza: Element, refusal: Refusal, serverDomain: string): Element | undefined {
  const { type, id, from, to } = stanza.attrs;
  if (type === 'error' || (stanza.name === 'iq' && type === 'result')) return undefined;
  const attrs = { type: 'error', id, from: to === undefined || Jid.parse(to) ? to : serverDomain, to: from };
  // Clients tell a refused join from other presence errors by this child.
  const join = stanza.child('x', NS.muc) && xml('x', { xmlns: NS.muc });
  const error = stanzaErrorElement(refusal);
  // The attribute `by` tells a room's own error from one that an occupant sent through the room.
  const target = Jid.parse(to ?? '');
  if (target?.domain === `conference.${serverDomain}`) error.attrs.by ??= target.bare;
  return xml(stanza.name, attrs, join, error);
}

export function delay(from: string, at: number): Element {
  return xml('delay', { xmlns: NS.delay, from, stamp: new Date(at).toISOString() });
}
