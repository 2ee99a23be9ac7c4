// Bringing two clients together. An active one invites the other to its port; a passive one asks to be invited.

import type { Remote } from '@partyline/edge-kit';
import { type Occupant, Refusal } from '@partyline/model';
import { hostAndPort } from '@partyline/runtime';
import type { Command, Invitation, Nick } from '../codec/index.ts';
import { isOnNmdc } from '../profile.ts';
import { placeOf } from '../reach.ts';
import { relay } from '../relay.ts';
import type { NmdcSession } from '../session.ts';

export function invite(client: NmdcSession, command: Command<'ConnectToMe' | 'MultiConnectToMe'>): void {
  const { to, port, tls, traversal } = command;
  const { hub, connection } = client;
  client.spend('connectsPerMinute');
  const invitation = { address: connection.address, port, tls, traversal };
  const library = hub.libraryNamed(to);
  if (library) connection.track(library.door.dial(client, invitation), command);
  else relay(client, sharer(client, to), { kind: 'connect', invitation });
}

export async function askForInvitation(client: NmdcSession, { to }: Command<'RevConnectToMe'>): Promise<void> {
  client.spend('connectsPerMinute');
  const library = client.hub.libraryNamed(to);
  if (!library) return relay(client, sharer(client, to), { kind: 'connect' });
  const endpoint = await library.door.endpointFor(client);
  client.send({ kind: 'ConnectToMe', to: client.nick, from: to, endpoint, tls: client.takesTls });
}

/** An invitation to an address that this client cannot use turns into a request for one of its own. */
export function showConnectionRequest(client: NmdcSession, from: Nick, invitation?: Invitation & Remote): void {
  const to = client.nick;
  if (invitation && client.reaches(placeOf(invitation.address))) {
    const { address, port, tls, traversal } = invitation;
    client.send({ kind: 'ConnectToMe', to, from, endpoint: hostAndPort(address, port), tls, traversal });
  } else if (!invitation?.traversal) {
    // Not for a traversal, which is itself the answer to such a request and would go round for ever.
    client.send({ kind: 'RevConnectToMe', to, from });
  }
}

function sharer(client: NmdcSession, nick: Nick): Occupant {
  const person = client.require(nick);
  if (isOnNmdc(person)) return person;
  throw new Refusal('unreachable', `${person.user.name} is on another protocol, and shares no files here`);
}
