// Stanzas that a room hands to one occupant. They travel as signals, and are not stored.

import type { User } from '@partyline/model';
import { type PackedStanza, packStanza, unpackStanza } from '../../packed.ts';
import type { XmppSession } from '../../session.ts';
import type { Element } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { isBlocked } from '../contacts/addresses.ts';
import { nativeSignal, onNativeSignal } from '../signals.ts';
import { occupantAddress } from './stanzas.ts';
import { visitsOf } from './visit.ts';

interface Relayed extends PackedStanza {
  roomId: string;
  /** The sender's. Without it, the stanza is from the room. */
  nick?: string;
  /** Without it, every session of the user in the room gets the stanza. */
  resource?: string;
}

export interface Route extends Pick<Relayed, 'nick' | 'resource'> {
  to: User;
  toSessionId?: string;
}

export function relayInRoom(session: XmppSession, roomId: string, stanza: Element, route: Route): void {
  const { to, toSessionId, ...rest } = route;
  const room: Relayed = { roomId, ...packStanza(stanza), ...rest };
  // What has no nick is the room's own form, such as a request for voice.
  const wordless = stanza.name !== 'message' || route.nick === undefined;
  session.core.signal(to.id, nativeSignal('room', room, { wordless }), toSessionId);
}

function receive(session: XmppSession, { roomId, nick, resource, ...packed }: Relayed): void {
  const visit = [...visitsOf(session).values()].find(({ seat }) => seat.room.id === roomId);
  if (!visit || (resource !== undefined && resource !== session.jid.resource)) return;
  const from = nick === undefined ? visit.address : occupantAddress(visit.address, nick);
  if (!isBlocked(session, from)) visit.send(unpackStanza({ ...packed, attrs: { ...packed.attrs, from } }));
}

export function roomRelay(xmpp: Xmpp): void {
  onNativeSignal(xmpp, 'room', receive);
}
