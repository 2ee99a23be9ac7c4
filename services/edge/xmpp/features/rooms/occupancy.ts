// Entering a room, changing nick or status there, and leaving: XEP-0045, sections 7.2, 7.6, 7.7, 7.14 and 10.1.

import type { RoomListener } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packStatus } from '../../native.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { addAvatarHash } from '../pep/avatars.ts';
import { notInRoomPresence, occupantAddress } from './stanzas.ts';
import { Visit, visitsOf } from './visit.ts';

async function join({ client, stanza, to }: Incoming, created: boolean): Promise<void> {
  let visit: Visit | undefined;
  const listener: RoomListener = {
    entered(seat, event) {
      visit = new Visit(client, to.bare, seat, event);
      visit.begin(stanza, to, created);
    },
    changed: (event) => visit?.changed(event),
    left: (event) => visit?.left(event),
  };
  const password = stanza.child('x', NS.muc)?.child('password')?.text;
  const options = { nick: to.resource, password, status: packStatus(stanza), resource: client.jid.resource };
  await client.session.join({ name: to.local ?? '' }, listener, options).catch((error) => {
    throw isRefusal(error, 'full') ? new StanzaError('service-unavailable', error.message, { type: 'wait' }) : error;
  });
  await visit?.welcomed;
}

async function enter(incoming: Incoming): Promise<void> {
  const { client, to } = incoming;
  try {
    return await join(incoming, false);
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
  }

  const roomId = await client.session.createRoom(to.local ?? '', { config: { locked: true } }).catch((error) => {
    if (isRefusal(error, 'forbidden')) throw new StanzaError('not-allowed', error.message);
    if (!isRefusal(error, 'conflict')) throw error;
  });
  try {
    await join(incoming, roomId !== undefined);
  } catch (error) {
    // If the new room stayed empty and locked, nobody else could use its name.
    if (roomId) await client.session.inRoom(roomId, 'destroy', {});
    throw error;
  }
}

async function handlePresence(incoming: Incoming): Promise<void> {
  const { client, stanza, to } = incoming;
  const { type } = stanza.attrs;
  await client.settled();
  if (type === undefined) await addAvatarHash(client, stanza);
  const visit = visitsOf(client).get(to.bare);
  if (type === 'unavailable') return visit?.leave(stanza);
  if (type === 'error') return visit?.seat.leave(undefined, 'lost');
  if (type !== undefined) return;
  if (to.resource === undefined) throw new StanzaError('jid-malformed', 'Entering a room takes a nick');
  const entering = stanza.child('x', NS.muc) !== undefined;
  if (!visit) return entering ? enter(incoming) : client.send(notInRoomPresence(to.full, client.jid.full));

  const nick = occupantAddress(to.bare, visit.self.nick) === to.full ? undefined : to.resource;
  if (entering) {
    // The client has lost track of the room, and is shown all of it again.
    visit.welcome(stanza);
    await visit.welcomed;
  }
  return visit.seat.update({ nick, status: packStatus(stanza) });
}

export function roomOccupancy({ tables }: XmppServer): void {
  tables.announce(['room-service', 'room'], NS.muc, NS.occupantId);
  tables.onStanza(['room', 'occupant'], 'presence', handlePresence);

  tables.events.on('unavailable', (client, presence) => {
    for (const visit of visitsOf(client).values()) client.track(visit.leave(presence), presence);
  });
}
