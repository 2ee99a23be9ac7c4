// The history that comes on entering a room: XEP-0045, sections 7.2.13 and 7.2.14.

import { type Room, rooms } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { readableOnXmpp } from '../../native.ts';
import { delay } from '../../stanzas.ts';
import type { Attributes, Element } from '../../xml/element.ts';
import { roomMessage } from './stanzas.ts';

function count(text: string | undefined): number {
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : Infinity;
}

/** Returns the messages to show on entering, oldest first. `wanted` holds the attributes of the client's `history`. */
export async function recentHistory(
  { xmpp, session, jid }: XmppClient,
  room: Room,
  address: string,
  before: number,
  wanted: Attributes,
): Promise<Element[]> {
  const limit = Math.min(
    count(wanted.maxstanzas),
    room.config.historyOnJoin ?? Infinity,
    xmpp.edge.settings.historyOnJoin,
  );
  let charsLeft = count(wanted.maxchars);
  if (limit === 0 || charsLeft === 0) return [];
  const since = Math.max(Date.parse(wanted.since ?? '') || 0, Date.now() - 1000 * count(wanted.seconds), 0);
  const query = { roomId: room.id, actor: session.user, before, newest: true, limit };
  const { entries } = await xmpp.edge.bus.request(rooms.history, query);

  const stanzas: Element[] = [];
  for (const message of entries.flatMap((entry) => (entry.at >= since && readableOnXmpp(entry)) || []).reverse()) {
    const stanza = roomMessage(
      { room: address, roomId: room.id },
      message.nick,
      xmpp.withCurrentDomain(message),
      message.seq,
    );
    stanza.attrs.to = jid.full;
    stanza.children.push(delay(address, message.at));
    charsLeft -= [...stanza.toString()].length;
    if (charsLeft < 0) break;
    stanzas.unshift(stanza);
  }
  return stanzas;
}
