// Messages to a room and its subject: XEP-0045, sections 7.4 and 8.1.

import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packMessage } from '../../native.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import type { Element } from '../../xml/element.ts';
import { handleApplicationAnswer, isApplicationAnswer } from './applications.ts';
import { removeIfGhost } from './ghosts.ts';
import { decline, invite } from './invitations.ts';
import { refuseOutsider, roomAt } from './lookup.ts';
import { visitsOf } from './visit.ts';
import { handleVoiceForm } from './voice.ts';

/** Whether a message stays out of the history. One without text does, unless a hint (XEP-0334) says otherwise. */
function isTransient(stanza: Element, text: string): boolean {
  if (text === '') return !stanza.child('store', NS.hints);
  return (
    stanza.children.length > 1 &&
    Boolean(stanza.child('no-store', NS.hints) ?? stanza.child('no-permanent-store', NS.hints))
  );
}

function speak(incoming: Incoming): void | Promise<void> {
  const { client, stanza, to } = incoming;
  const { type, id, 'xml:lang': language } = stanza.attrs;
  if (type !== 'groupchat') return handleRoomRequest(incoming);
  const seat = visitsOf(client).get(to.bare)?.seat;
  if (!seat) return refuseOutsider(incoming);

  const subject = stanza.child('subject');
  if (subject && !stanza.child('body') && !stanza.child('thread')) {
    client.track(client.session.inRoom(seat.room.id, 'setTopic', { text: subject.text }), stanza);
  } else {
    const { text, native } = packMessage(stanza, { id, 'xml:lang': language });
    client.track(seat.say(text, native, isTransient(stanza, text) || undefined), stanza);
  }
}

/** Handles a message that is meant for the room itself: an invitation, a decline, a form or an error. */
async function handleRoomRequest(incoming: Incoming): Promise<void> {
  const { client, stanza } = incoming;
  await client.settled();
  if (stanza.attrs.type === 'error') return removeIfGhost(incoming);
  const requests = stanza.child('x', NS.mucUser)?.elements ?? [];
  const invitations = requests.filter(({ name }) => name === 'invite');
  if (invitations.length > 0) return invite(incoming, invitations);
  const declined = requests.find(({ name }) => name === 'decline');
  if (declined) return decline(incoming, declined);
  const form = stanza.child('x', NS.dataForms);
  if (form)
    return isApplicationAnswer(form) ? handleApplicationAnswer(incoming, form) : handleVoiceForm(incoming, form);
  await roomAt(incoming);
  throw new StanzaError('bad-request', 'A message to everyone in a room needs the type groupchat');
}

export function roomSpeech({ tables }: XmppServer): void {
  tables.announce(['room-service', 'room'], `${NS.muc}#stable_id`);
  tables.onStanza(['room'], 'message', speak);
}
