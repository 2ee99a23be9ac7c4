// Asking for voice, and granting it: XEP-0045, sections 7.13 and 8.6.

import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { form, Submission } from '../../forms.ts';
import { NS } from '../../namespaces.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { occupantNamed, visitAt } from './lookup.ts';
import { relayInRoom } from './relay.ts';
import type { Visit } from './visit.ts';

export const VOICE_REQUEST = `${NS.muc}#request`;

function askModerators(client: XmppClient, visit: Visit): void {
  const approval = form(
    'form',
    VOICE_REQUEST,
    [
      { name: 'muc#role', type: 'list-single', label: 'Role', value: 'participant', options: ['participant'] },
      { name: 'muc#jid', type: 'jid-single', label: 'Address', value: client.jid.full },
      { name: 'muc#roomnick', label: 'Nick', value: visit.self.nick },
      { name: 'muc#request_allow', type: 'boolean', label: 'Let this person speak?', value: false },
    ],
    'Voice request',
  );
  for (const { user, role } of visit.seat.occupants.values()) {
    if (role === 'moderator') relayInRoom(client, visit.seat.room.id, xml('message', {}, approval), { to: user });
  }
}

export async function handleVoiceForm(incoming: Incoming, submitted: Element): Promise<void> {
  const { client } = incoming;
  const visit = visitAt(incoming);
  if (submitted.attrs.type === 'cancel') return;
  const fields = new Submission(submitted, VOICE_REQUEST);
  const role = fields.choice('muc#role', ['participant']);
  const allowed = fields.flag('muc#request_allow');

  if (allowed === undefined) {
    if (!role) throw new StanzaError('bad-request', 'A voice request asks for the role participant');
    if (visit.self.role === 'visitor') askModerators(client, visit);
  } else if (allowed) {
    const asker = occupantNamed(visit, fields.text('muc#roomnick'));
    // A late approval must not demote someone who has become a moderator.
    if (asker.role === 'moderator') return;
    await client.session.inRoom(visit.seat.room.id, 'setRole', { userId: asker.user.id, role: 'participant' });
  }
}
