// Stanzas that a room hands to one occupant. They travel as signals, and are not stored.

import type { Signal, User } from '@partyline/model';
import { NS } from '../../namespaces.ts';
import type { XmppSession } from '../../session.ts';
import { type Attributes, Element, Markup, serialize } from '../../xml/element.ts';
import { occupantAddress } from './stanzas.ts';
import { type Visit, visitsOf } from './visit.ts';

interface Relayed {
  roomId: string;
  name: string;
  attrs: Attributes;
  children: string;
  /** The sender's. Without it, the stanza is from the room. */
  nick?: string;
  /** Without it, every session of the user in the room gets the stanza. */
  resource?: string;
}

export interface Route extends Pick<Relayed, 'nick' | 'resource'> {
  to: User;
  toSessionId?: string;
}

export function relay(session: XmppSession, visit: Visit, stanza: Element, route: Route): void {
  const { to, toSessionId, ...rest } = route;
  const { name, attrs, children } = stanza;
  const room: Relayed = { roomId: visit.seat.room.id, name, attrs, children: serialize(children), ...rest };
  session.core.signal(to.id, { kind: 'native', payload: JSON.stringify({ room }) }, toSessionId);
}

export function receiveRelayed(session: XmppSession, signal: Signal): void {
  if (signal.kind !== 'native' || !signal.payload.startsWith('{"room":')) return;
  const { roomId, name, attrs, children, nick, resource }: Relayed = JSON.parse(signal.payload).room;
  const visit = [...visitsOf(session).values()].find(({ seat }) => seat.room.id === roomId);
  if (!visit || (resource !== undefined && resource !== session.jid.resource)) return;
  const from = nick === undefined ? visit.address : occupantAddress(visit.address, nick);
  visit.send(new Element(name, NS.client, { ...attrs, from }, [new Markup(children)]));
}
