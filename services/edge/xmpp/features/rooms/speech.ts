// Messages to a room and its subject: XEP-0045, sections 7.4 and 8.1.

import { StanzaError } from '../../errors.ts';
import { packMessage } from '../../native.ts';
import type { Incoming } from '../../tables.ts';
import type { Xmpp } from '../../xmpp.ts';
import { visitsOf } from './visit.ts';

function speak({ session, stanza, to }: Incoming): void {
  const { type, id, 'xml:lang': language } = stanza.attrs;
  if (type !== 'groupchat') throw new StanzaError('feature-not-implemented', 'A room takes only groupchat messages');
  const seat = visitsOf(session).get(to.bare)?.seat;
  if (!seat) throw new StanzaError('not-acceptable', 'You are not in that room');

  const subject = stanza.child('subject');
  if (subject && !stanza.child('body')) {
    session.track(session.core.inRoom(seat.room.id, 'setTopic', { text: subject.text }), stanza);
  } else {
    const { text, native } = packMessage(stanza, { id, 'xml:lang': language });
    session.track(seat.say(text, native), stanza);
  }
}

export function roomSpeech({ tables }: Xmpp): void {
  tables.announce(['room-service', 'room'], 'http://jabber.org/protocol/muc#stable_id');
  tables.onStanza(['room'], 'message', speak);
}
