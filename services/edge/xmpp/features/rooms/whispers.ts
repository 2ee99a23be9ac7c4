// Messages and requests to one occupant: XEP-0045, sections 6.6, 7.5 and 17.4, and the self-ping of XEP-0410.

import type { Occupant, RoomConfig } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import { resultFor } from '../../stanzas.ts';
import type { Incoming } from '../../tables.ts';
import { xml } from '../../xml/element.ts';
import { STANZA_IDS } from '../archive/ids.ts';
import { INFO, ITEMS } from '../disco.ts';
import { removeIfGhost } from './ghosts.ts';
import { occupantNamed, refuseOutsider, visitAt } from './lookup.ts';
import { relayInRoom } from './relay.ts';
import { mucUser, occupantId } from './stanzas.ts';
import { visitsOf } from './visit.ts';

const RANKS = ['visitor', 'participant', 'moderator', 'nobody'];
/** A relayed request's id is prefixed with its sender's session id, by which the answer finds its way back. */
const RETURN_PATH = /^([0-9a-f-]{36}):(.*)$/s;

function mayWhisper({ whispers = 'visitor' }: RoomConfig, { role }: Occupant): boolean {
  return RANKS.indexOf(role) >= RANKS.indexOf(whispers);
}

async function whisper(incoming: Incoming): Promise<void> {
  const { client, stanza, to } = incoming;
  const { type } = stanza.attrs;
  if (type === 'groupchat') throw new StanzaError('bad-request', 'A private message cannot have the type groupchat');
  await client.settled();
  const visit = visitsOf(client).get(to.bare);
  if (!visit) return refuseOutsider(incoming);
  if (type === 'error') await removeIfGhost(incoming);
  const { user, resource } = occupantNamed(visit, to.resource);
  if (!mayWhisper(visit.seat.room.config, visit.self)) {
    throw new StanzaError('forbidden', 'This room does not allow you private messages');
  }

  // Other protocols have no nicks to write to, so their users get a direct message.
  if (resource === undefined) {
    const text = stanza.child('body')?.text;
    if (text && type !== 'error') client.track(client.session.tell({ id: user.id }, text), stanza);
    return;
  }
  const kept = stanza.elements.filter(
    ({ ns, name }) => ns !== NS.mucUser && ns !== NS.occupantId && !(ns === STANZA_IDS && name === 'stanza-id'),
  );
  const author = occupantId(visit.seat.room.id, visit.self.user.id);
  relayInRoom(client, visit.seat.room.id, xml('message', stanza.attrs, ...kept, mucUser(), author), {
    to: user,
    nick: visit.self.nick,
  });
}

function passAnswer(incoming: Incoming): void {
  const { client, stanza, to } = incoming;
  const [, toSessionId, id] = RETURN_PATH.exec(stanza.attrs.id ?? '') ?? [];
  if (!toSessionId) return;
  const visit = visitAt(incoming);
  const route = { to: occupantNamed(visit, to.resource).user, toSessionId, nick: visit.self.nick };
  relayInRoom(client, visit.seat.room.id, xml('iq', { ...stanza.attrs, id }, ...stanza.children), route);
}

function passRequest(incoming: Incoming): void {
  const { client, stanza, to } = incoming;
  const ns = stanza.elements[0]?.ns;
  if ((ns === INFO || ns === ITEMS) && !visitsOf(client).has(to.bare)) {
    throw new StanzaError('bad-request', 'Only occupants may ask about an occupant');
  }
  const visit = visitAt(incoming);
  const { user, resource } = occupantNamed(visit, to.resource);
  if (ns === 'urn:xmpp:ping' && user.id === visit.self.user.id) {
    client.send(resultFor(stanza));
    return;
  }
  if (resource === undefined) throw new StanzaError('service-unavailable', 'That occupant does not use XMPP');
  const request = xml('iq', { ...stanza.attrs, id: `${client.session.id}:${stanza.attrs.id}` }, ...stanza.children);
  relayInRoom(client, visit.seat.room.id, request, { to: user, resource, nick: visit.self.nick });
}

export function roomWhispers({ tables }: XmppServer): void {
  tables.announce(['room'], `${NS.muc}#self-ping-optimization`);
  tables.onStanza(['occupant'], 'message', whisper);
  tables.onStanza(['occupant'], 'iq', (incoming) => {
    const { type } = incoming.stanza.attrs;
    return type === 'get' || type === 'set' ? passRequest(incoming) : passAnswer(incoming);
  });
}
