// Stanzas that a room hands to one occupant. They travel as signals, and are not stored.

import type { User } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { type PackedStanza, packStanza, unpackStanza } from '../../packed.ts';
import type { XmppServer } from '../../server.ts';
import type { Element } from '../../xml/element.ts';
import { isBlocked } from '../contacts/addresses.ts';
import { nativeSignal, onNativeSignal } from '../signals.ts';
import { occupantAddress } from './stanzas.ts';
import { visitsOf } from './visit.ts';

interface Relayed extends PackedStanza {
  roomId: string;
  /** The sender's nick. Without it, the stanza is from the room itself. */
  nick?: string;
  /** The recipient's resource. Without it, every session of the user in the room gets the stanza. */
  resource?: string;
}

export interface Route extends Pick<Relayed, 'nick' | 'resource'> {
  to: User;
  toSessionId?: string;
}

export function relayInRoom(client: XmppClient, roomId: string, stanza: Element, route: Route): void {
  const { to, toSessionId, ...rest } = route;
  const room: Relayed = { roomId, ...packStanza(stanza), ...rest };
  // A message without a nick is the room's own form, such as a request for voice, and so holds nobody's words.
  const wordless = stanza.name !== 'message' || route.nick === undefined;
  client.session.signal(to.id, nativeSignal('room', room, { wordless }), toSessionId);
}

function receive(client: XmppClient, { roomId, nick, resource, ...packed }: Relayed): void {
  const visit = [...visitsOf(client).values()].find(({ seat }) => seat.room.id === roomId);
  if (!visit || (resource !== undefined && resource !== client.jid.resource)) return;
  const from = nick === undefined ? visit.address : occupantAddress(visit.address, nick);
  if (!isBlocked(client, from)) visit.send(unpackStanza({ ...packed, attrs: { ...packed.attrs, from } }));
}

export function roomRelay(xmpp: XmppServer): void {
  onNativeSignal(xmpp, 'room', receive);
}
