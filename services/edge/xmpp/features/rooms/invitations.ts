// Invitations through a room, and declining them: XEP-0045, section 7.8.2.

import { ignoring, type Signal, type User } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { parsedAddress } from '../../jid.ts';
import { packMessage } from '../../native.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { UNCOPIED } from '../messages/carbons.ts';
import { refuseOutsider, roomAt, userAt } from './lookup.ts';
import { mucUser, reasonElement } from './stanzas.ts';
import { visitsOf } from './visit.ts';

const MAX_INVITATIONS = 50;

interface Invitation {
  room: string;
  from: string;
  to: string;
  id?: string;
  /** The reason, and the thread that goes on in the room. */
  details: (Element | undefined)[];
  password?: string;
}

function invitationMessage({ room, from, to, id, details, password }: Invitation): Element {
  const x = mucUser(xml('invite', { from }, ...details), password && xml('password', {}, password));
  return xml('message', { from: room, to, id }, x);
}

/** XMPP readers get it through the inbox, where it waits for them. Other protocols go by the signal. */
export async function storeInvitation(
  session: XmppSession,
  user: User,
  invitation: Omit<Invitation, 'from'>,
): Promise<void> {
  const stanza = invitationMessage({ ...invitation, from: session.jid.bare });
  const { text, native } = packMessage(stanza, stanza.attrs);
  await session.core.tell({ id: user.id }, text, { ...native, [UNCOPIED]: '' }).catch(ignoring('unreachable'));
}

export async function invite(incoming: Incoming, wishes: Element[]): Promise<void> {
  const { session, stanza, to } = incoming;
  const visit = visitsOf(session).get(to.bare);
  if (!visit) return refuseOutsider(incoming);
  if (wishes.length > MAX_INVITATIONS) {
    throw new StanzaError('policy-violation', `Invite at most ${MAX_INVITATIONS} users at a time`);
  }
  for (const wish of wishes) {
    const invitee = parsedAddress(wish.attrs.to);
    const user = await userAt(session.xmpp, invitee);
    const details = [wish.child('reason'), wish.child('continue')];
    const { password } = await visit.seat.invite(user, details[0]?.text);
    await storeInvitation(session, user, { room: to.bare, to: invitee.full, id: stanza.attrs.id, details, password });
  }
}

export async function decline(incoming: Incoming, wish: Element): Promise<void> {
  const { session } = incoming;
  const { id: roomId, name: roomName } = await roomAt(incoming);
  const inviter = await userAt(session.xmpp, parsedAddress(wish.attrs.to));
  session.core.signal(inviter.id, {
    kind: 'invitation-declined',
    roomId,
    roomName,
    reason: wish.child('reason')?.text,
  });
}

function receive(session: XmppSession, signal: Signal): void {
  if (signal.kind !== 'invitation' && signal.kind !== 'invitation-declined') return;
  const { xmpp, jid, core } = session;
  const [room, from] = [xmpp.roomAddress(signal.roomName), xmpp.addressOf(signal.from)];
  const reason = reasonElement(signal.reason);
  if (signal.kind === 'invitation-declined') {
    if (!session.available && !core.seats.has(signal.roomId)) return;
    session.send(xml('message', { from: room, to: jid.full }, mucUser(xml('decline', { from }, reason))));
  } else if (session.available && signal.protocol !== core.protocol) {
    session.send(invitationMessage({ room, from, to: jid.full, details: [reason], password: signal.password }));
  }
}

export function roomInvitations({ tables }: Xmpp): void {
  tables.events.on('signal', receive);
}
