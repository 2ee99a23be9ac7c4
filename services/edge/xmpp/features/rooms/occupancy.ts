// Entering a room, changing nick or status there, and leaving: XEP-0045, sections 7.2, 7.6, 7.7, 7.14 and 10.1.

import { isRefusal } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packStatus } from '../../native.ts';
import type { Incoming } from '../../tables.ts';
import type { Xmpp } from '../../xmpp.ts';
import { addAvatarHash } from '../pep/avatars.ts';
import { notInRoomPresence, occupantAddress } from './stanzas.ts';
import { Visit, visitsOf } from './visit.ts';

async function join({ session, stanza, to }: Incoming, created: boolean): Promise<void> {
  const visit = new Visit(session, { request: stanza, wanted: to, created });
  const password = stanza.child('x', NS.muc)?.child('password')?.text;
  const options = { nick: to.resource, password, status: packStatus(stanza), resource: session.jid.resource };
  await session.core.join({ name: to.local ?? '' }, visit, options).catch((error) => {
    throw isRefusal(error, 'full') ? new StanzaError('service-unavailable', error.message, { type: 'wait' }) : error;
  });
  await visit.welcomed;
}

async function enter(incoming: Incoming): Promise<void> {
  const { session, to } = incoming;
  try {
    return await join(incoming, false);
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
  }

  const roomId = await session.core.createRoom(to.local ?? '', { config: { locked: true } }).catch((error) => {
    if (isRefusal(error, 'forbidden')) throw new StanzaError('not-allowed', error.message);
    if (!isRefusal(error, 'conflict')) throw error;
  });
  try {
    await join(incoming, roomId !== undefined);
  } catch (error) {
    // Left empty and locked, it would keep its name from everybody.
    if (roomId) await session.core.inRoom(roomId, 'destroy', {});
    throw error;
  }
}

async function handlePresence(incoming: Incoming): Promise<void> {
  const { session, stanza, to } = incoming;
  const { type } = stanza.attrs;
  await session.settled();
  if (type === undefined) await addAvatarHash(session, stanza);
  const visit = visitsOf(session).get(to.bare);
  if (type === 'unavailable') return visit?.leave(stanza);
  if (type === 'error') return visit?.seat.leave(undefined, 'lost');
  if (type !== undefined) return;
  if (to.resource === undefined) throw new StanzaError('jid-malformed', 'Entering a room takes a nick');
  const entering = stanza.child('x', NS.muc) !== undefined;
  if (!visit) return entering ? enter(incoming) : session.send(notInRoomPresence(to.full, session.jid.full));

  const nick = occupantAddress(to.bare, visit.self.nick) === to.full ? undefined : to.resource;
  if (entering) {
    // The client has lost track of the room, and is shown all of it again.
    visit.welcome(stanza);
    await visit.welcomed;
  }
  return visit.seat.update({ nick, status: packStatus(stanza) });
}

export function roomOccupancy({ tables }: Xmpp): void {
  tables.announce(['room-service', 'room'], NS.muc, NS.occupantId);
  tables.onStanza(['room', 'occupant'], 'presence', handlePresence);

  tables.events.on('unavailable', (session, presence) => {
    for (const visit of visitsOf(session).values()) session.track(visit.leave(presence), presence);
  });
}
