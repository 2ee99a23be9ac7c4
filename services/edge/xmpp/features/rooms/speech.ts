// Messages to a room and its subject: XEP-0045, sections 7.4 and 8.1.

import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packMessage } from '../../native.ts';
import type { Incoming } from '../../tables.ts';
import type { Element } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { handleVerdict, isVerdict } from './applications.ts';
import { removeIfGhost } from './ghosts.ts';
import { decline, invite } from './invitations.ts';
import { refuseOutsider, roomAt } from './lookup.ts';
import { visitsOf } from './visit.ts';
import { handleVoiceForm } from './voice.ts';

/** Chat states, markers and the like stay out of the history, unless a hint of XEP-0334 says otherwise. */
function isPassing(stanza: Element, text: string): boolean {
  if (text === '') return !stanza.child('store', NS.hints);
  return (
    stanza.children.length > 1 &&
    Boolean(stanza.child('no-store', NS.hints) ?? stanza.child('no-permanent-store', NS.hints))
  );
}

function speak(incoming: Incoming): void | Promise<void> {
  const { session, stanza, to } = incoming;
  const { type, id, 'xml:lang': language } = stanza.attrs;
  if (type !== 'groupchat') return askOfRoom(incoming);
  const seat = visitsOf(session).get(to.bare)?.seat;
  if (!seat) return refuseOutsider(incoming);

  const subject = stanza.child('subject');
  if (subject && !stanza.child('body') && !stanza.child('thread')) {
    session.track(session.core.inRoom(seat.room.id, 'setTopic', { text: subject.text }), stanza);
  } else {
    const { text, native } = packMessage(stanza, { id, 'xml:lang': language });
    session.track(seat.say(text, native, isPassing(stanza, text) || undefined), stanza);
  }
}

/** A message that is meant for the room itself. */
async function askOfRoom(incoming: Incoming): Promise<void> {
  const { session, stanza } = incoming;
  await session.settled();
  if (stanza.attrs.type === 'error') return removeIfGhost(incoming);
  const wishes = stanza.child('x', NS.mucUser)?.elements ?? [];
  const invitations = wishes.filter(({ name }) => name === 'invite');
  if (invitations.length > 0) return invite(incoming, invitations);
  const refusal = wishes.find(({ name }) => name === 'decline');
  if (refusal) return decline(incoming, refusal);
  const form = stanza.child('x', NS.dataForms);
  if (form) return isVerdict(form) ? handleVerdict(incoming, form) : handleVoiceForm(incoming, form);
  await roomAt(incoming);
  throw new StanzaError('bad-request', 'A message to everyone in a room needs the type groupchat');
}

export function roomSpeech({ tables }: Xmpp): void {
  tables.announce(['room-service', 'room'], `${NS.muc}#stable_id`);
  tables.onStanza(['room'], 'message', speak);
}
