// Asking to become a member of a members-only room, and an admin's answer: XEP-0045, section 9.9.

import { checkName, type Room, rooms, type Standing } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { form, Submission } from '../../forms.ts';
import { parsedAddress } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { inviteNewMembers } from './admin.ts';
import { isAdmin, occupantsOf, roomAt, standingIn, userAt } from './lookup.ts';
import { relayInRoom } from './relay.ts';

export const REGISTRATION = `${NS.muc}#register`;
export const NICK = 'muc#register_roomnick';
const ALLOW = 'muc#register_allow';
/** A field of ours, since the specification's form has none that says whom an answer is about. */
const APPLICANT = '{urn:partyline:rooms}applicant';

/** Whether this user may apply. A hidden room takes no applications, or guessing its name would reach its admins. */
export function mayApply({ config }: Room, { affiliation }: Standing): boolean {
  return affiliation === 'none' && config.membersOnly && !config.hidden && !config.locked;
}

export async function apply(client: XmppClient, room: Room, nick: string): Promise<void> {
  checkName(nick);
  const admins = await occupantsOf(client.xmpp, room, (each) => isAdmin(each) && each.resource !== undefined);
  if (admins.length === 0) throw new StanzaError('not-allowed', 'Ask again when an admin is in the room');
  const question = form(
    'form',
    REGISTRATION,
    [
      { name: APPLICANT, type: 'jid-single', label: 'Address', value: client.jid.bare },
      { name: NICK, label: 'Nick to reserve', value: nick },
      { name: ALLOW, type: 'boolean', label: 'Make this person a member?', value: false },
    ],
    'Membership request',
  );
  for (const { user } of admins) relayInRoom(client, room.id, xml('message', {}, question), { to: user });
}

export function isApplicationAnswer({ elements }: Element): boolean {
  return elements.some(({ attrs }) => attrs.var === ALLOW);
}

export async function handleApplicationAnswer(incoming: Incoming, submitted: Element): Promise<void> {
  const { xmpp, session } = incoming.client;
  const room = await roomAt(incoming);
  if (!isAdmin(await standingIn(incoming, room))) throw new StanzaError('forbidden', 'Only admins may answer that');
  if (submitted.attrs.type === 'cancel') return;
  const fields = new Submission(submitted, REGISTRATION);
  if (!fields.flag(ALLOW)) return;
  const user = await userAt(xmpp, parsedAddress(fields.text(APPLICANT)));
  // A late approval must not undo what another admin has decided.
  if ((await xmpp.edge.bus.request(rooms.standing, { roomId: room.id, actor: user })).affiliation !== 'none') return;
  const member = { user, affiliation: 'member', nick: fields.text(NICK) } as const;
  await inviteNewMembers(incoming, room, await session.inRoom(room.id, 'moderate', { affiliations: [member] }));
}
