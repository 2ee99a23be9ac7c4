// Invitations through a room, and declining them: XEP-0045, section 7.8.2.

import { ignoring, type Signal, type User } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { parsedAddress } from '../../jid.ts';
import { packMessage } from '../../native.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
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
  /** The elements `reason` and `continue`, if the inviter gave them. */
  details: (Element | undefined)[];
  password?: string;
}

function invitationMessage({ room, from, to, id, details, password }: Invitation): Element {
  const x = mucUser(xml('invite', { from }, ...details), password && xml('password', {}, password));
  return xml('message', { from: room, to, id }, x);
}

/** Puts an invitation in the user's inbox, where it waits for an XMPP client. Other protocols get a signal instead. */
export async function storeInvitation(
  client: XmppClient,
  user: User,
  invitation: Omit<Invitation, 'from'>,
): Promise<void> {
  const stanza = invitationMessage({ ...invitation, from: client.jid.bare });
  const { text, native } = packMessage(stanza, stanza.attrs);
  await client.session.tell({ id: user.id }, text, { ...native, [UNCOPIED]: '' }).catch(ignoring('unreachable'));
}

export async function invite(incoming: Incoming, elements: Element[]): Promise<void> {
  const { client, stanza, to } = incoming;
  const visit = visitsOf(client).get(to.bare);
  if (!visit) return refuseOutsider(incoming);
  if (elements.length > MAX_INVITATIONS) {
    throw new StanzaError('policy-violation', `Invite at most ${MAX_INVITATIONS} users at a time`);
  }
  for (const element of elements) {
    const invitee = parsedAddress(element.attrs.to);
    const user = await userAt(client.xmpp, invitee);
    const details = [element.child('reason'), element.child('continue')];
    const { password } = await visit.seat.invite(user, details[0]?.text);
    await storeInvitation(client, user, { room: to.bare, to: invitee.full, id: stanza.attrs.id, details, password });
  }
}

export async function decline(incoming: Incoming, element: Element): Promise<void> {
  const { client } = incoming;
  const { id: roomId, name: roomName } = await roomAt(incoming);
  const inviter = await userAt(client.xmpp, parsedAddress(element.attrs.to));
  client.session.signal(inviter.id, {
    kind: 'invitation-declined',
    roomId,
    roomName,
    reason: element.child('reason')?.text,
  });
}

function receive(client: XmppClient, signal: Signal): void {
  if (signal.kind !== 'invitation' && signal.kind !== 'invitation-declined') return;
  const { xmpp, jid, session } = client;
  const [room, from] = [xmpp.roomAddress(signal.roomName), xmpp.addressOf(signal.from)];
  const reason = reasonElement(signal.reason);
  if (signal.kind === 'invitation-declined') {
    if (!client.available && !session.seats.has(signal.roomId)) return;
    client.send(xml('message', { from: room, to: jid.full }, mucUser(xml('decline', { from }, reason))));
  } else if (client.available && signal.protocol !== session.protocol) {
    client.send(invitationMessage({ room, from, to: jid.full, details: [reason], password: signal.password }));
  }
}

export function roomInvitations({ tables }: XmppServer): void {
  tables.events.on('signal', receive);
}
