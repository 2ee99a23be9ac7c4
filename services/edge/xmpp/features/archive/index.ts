// The message archives of users and rooms (XEP-0313). Their preferences (XEP-0441) are fixed: everything is archived.

import { type InboxEntry, inbox, type RoomMessage, rooms } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import { readableOnXmpp } from '../../native.ts';
import { RESULT_SETS } from '../../result-sets.ts';
import type { XmppServer } from '../../server.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { directStanza } from '../messages/inbox-delivery.ts';
import { isAdmin, roomAt, standingIn } from '../rooms/lookup.ts';
import { mucUser, roomMessage } from '../rooms/stanzas.ts';
import { STANZA_IDS } from './ids.ts';
import { type Archive, answerQuery, MAM, queryForm } from './query.ts';

const NOTHING = { entries: [], more: false };

function directMessage(
  { xmpp, session }: XmppClient,
  { direction, message: stored, to }: InboxEntry,
  peer?: Jid,
): Element | undefined {
  const message = readableOnXmpp(stored);
  // A message to oneself is in the log twice, as sent and as received, and only the received one is shown.
  if (!message || (direction === 'sent' && to.id === session.user.id)) return undefined;
  const stanza = directStanza(xmpp, message, to);
  const { from = '' } = stanza.attrs;
  // An invitation comes from its room, so it belongs neither to a conversation with a peer nor to what was sent.
  if (Jid.parse(from)?.domain === xmpp.roomDomain && (peer || direction === 'sent')) return undefined;
  return peer?.resource === undefined || [from, stanza.attrs.to].includes(peer.full) ? stanza : undefined;
}

function userArchive(client: XmppClient): Archive {
  const { edge, domain } = client.xmpp;
  return async (query, peer) => {
    const user = peer?.local && peer.domain === domain ? await edge.findUser({ name: peer.local }) : undefined;
    if (peer && !user) return NOTHING;
    const { entries, more } = await edge.bus.request(inbox.history, {
      ...query,
      userId: client.session.user.id,
      peerId: user?.id,
    });
    return { entries: entries.map((entry) => ({ ...entry, stanza: directMessage(client, entry, peer) })), more };
  };
}

async function roomArchive(request: IqRequest): Promise<Archive> {
  const { xmpp, session } = request.client;
  const address = request.to.bare;
  const room = await roomAt(request);
  const standing = await standingIn(request, room);
  const seesAddresses = !room.config.anonymous || standing.role === 'moderator' || isAdmin(standing);

  const shown = (stored: RoomMessage, peer?: Jid): Element | undefined => {
    const message = readableOnXmpp(stored);
    if (!message) return undefined;
    const stanza = roomMessage({ room: address, roomId: room.id }, message.nick, xmpp.withCurrentDomain(message));
    const jid = xmpp.addressOf(message.from);
    if (seesAddresses) stanza.children.push(mucUser(xml('item', { jid })));
    return !peer || peer.bare === jid || [address, stanza.attrs.from].includes(peer.full) ? stanza : undefined;
  };

  return async (query, peer) => {
    if (peer && peer.bare !== address && !seesAddresses)
      throw new StanzaError('forbidden', 'This room hides addresses');
    const { entries, more } = await xmpp.edge.bus.request(rooms.history, {
      ...query,
      roomId: room.id,
      actor: session.user,
    });
    return { entries: entries.map((message) => ({ seq: message.seq, message, stanza: shown(message, peer) })), more };
  };
}

function preferences({ stanza, payload }: IqRequest): Element {
  const asItIs = payload.attrs.default === 'always' && !payload.child('never')?.child('jid');
  if (stanza.attrs.type === 'set' && !asItIs)
    throw new StanzaError('feature-not-implemented', 'Every message is archived');
  return xml('prefs', { xmlns: MAM, default: 'always' }, xml('always'), xml('never'));
}

export function archive({ tables }: XmppServer): void {
  tables.announce(['own-account', 'room'], MAM, STANZA_IDS, RESULT_SETS);
  tables.onIq(['own-account', 'room'], 'get', MAM, 'query', queryForm);
  tables.onIq(['own-account'], 'set', MAM, 'query', (request) => answerQuery(request, userArchive(request.client)));
  tables.onIq(['room'], 'set', MAM, 'query', async (request) => answerQuery(request, await roomArchive(request)));
  tables.onIq(['account'], 'set', MAM, 'query', () => {
    throw new StanzaError('forbidden', 'An archive is open only to its owner');
  });
  tables.onIq(['own-account'], 'get', MAM, 'prefs', preferences);
  tables.onIq(['own-account'], 'set', MAM, 'prefs', preferences);
}
