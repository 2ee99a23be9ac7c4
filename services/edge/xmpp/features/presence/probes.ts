// Presence probes, with which a client asks whether someone is online: RFC 6121, sections 4.3 and 4.6.6.

import { isSubscribedTo, presence, type SessionInfo } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { unpackPresence } from '../../packed.ts';
import { delay } from '../../stanzas.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { fullJidOf } from '../contacts/addresses.ts';
import { findSessions } from '../relay.ts';
import { hasShownItself } from './directed.ts';

export function maySee(client: XmppClient, other: SessionInfo): boolean {
  return client.contacts.maySee(other) || hasShownItself(fullJidOf(client.xmpp, other), client);
}

export async function probe({ client, stanza, to }: Incoming): Promise<void> {
  const { xmpp, contacts, jid } = client;
  const { sessions, addressed, blocking } = await findSessions(client, to);
  const contact = contacts.get({ name: to.local ?? '' });
  if (blocking || contact?.blockedBy) return;
  const answer = (from: string, type?: string, child?: Element): void =>
    client.send(xml('presence', { from, to: jid.full, type, id: stanza.attrs.id }, child));

  if (addressed && (hasShownItself(to.full, client) || (addressed.status && contacts.maySee(addressed)))) {
    return answer(to.full);
  }
  const visible = sessions.filter((each) => each.status && contacts.maySee(each));
  if (visible.length === 0 && to.bare !== jid.bare && !(contact && isSubscribedTo(contact))) {
    return answer(to.bare, 'unsubscribed');
  }
  if (to.resource !== undefined) return answer(to.full, 'unavailable');
  if (visible.length === 0) {
    const at = await xmpp.edge.bus.request(presence.lastSeen, { userId: contact?.peerId ?? client.session.user.id });
    return answer(to.bare, 'unavailable', at === null ? undefined : delay(xmpp.domain, at));
  }
  for (const each of visible) {
    if (!each.status) continue;
    const last = unpackPresence(each.status);
    Object.assign(last.attrs, { from: fullJidOf(xmpp, each), to: jid.full });
    client.send(last);
  }
}
