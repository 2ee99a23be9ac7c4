// Registering with a room: XEP-0045, section 7.10.

import type { Room, Standing } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { form, Submission } from '../../forms.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { apply, mayApply, NICK, REGISTRATION } from './applications.ts';
import { roomAt, standingIn } from './lookup.ts';

const xmlns = 'jabber:iq:register';

function requirements(room: Room, standing: Standing): Element {
  const { mayRegister, reservedNick } = standing;
  if (!mayRegister && !mayApply(room, standing))
    throw new StanzaError('not-allowed', 'Only an admin can make you a member of this room');
  if (reservedNick !== null) return xml('query', { xmlns }, xml('registered'), xml('username', {}, reservedNick));
  const nick = { name: NICK, label: 'Nick to reserve', required: true };
  return xml('query', { xmlns }, form('form', REGISTRATION, [nick], `Join ${room.name} as a member`));
}

function submittedNick({ payload }: IqRequest): string | null {
  if (payload.child('remove')) return null;
  const submitted = payload.child('x', NS.dataForms);
  const nick = submitted && new Submission(submitted, REGISTRATION).text(NICK);
  if (!nick) throw new StanzaError('bad-request', `Registering takes a form with ${NICK}`);
  return nick;
}

export function roomRegistration({ tables }: XmppServer): void {
  tables.announce(['room'], xmlns, REGISTRATION);
  tables.onIq(['room'], 'get', xmlns, 'query', async (request) => {
    const room = await roomAt(request);
    return requirements(room, await standingIn(request, room));
  });
  tables.onIq(['room'], 'set', xmlns, 'query', async (request) => {
    const room = await roomAt(request);
    const nick = submittedNick(request);
    if (nick !== null && mayApply(room, await standingIn(request, room))) await apply(request.client, room, nick);
    else await request.client.session.inRoom(room.id, 'register', { nick });
    return undefined;
  });
}
