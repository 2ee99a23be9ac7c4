// Connection requests between two clients. An active client, which takes connections, invites the other to its port
// with `$ConnectToMe`. A passive client asks for such an invitation with `$RevConnectToMe`.

import type { Remote } from '@partyline/edge-kit';
import { type Occupant, Refusal } from '@partyline/model';
import { hostAndPort } from '@partyline/runtime';
import { addressKindOf, type Client } from '../client.ts';
import type { Command, Invitation, Nick } from '../codec/index.ts';
import { isOnNmdc } from '../profile.ts';
import { relay } from '../relay.ts';

export function invite(client: Client, command: Command<'ConnectToMe' | 'MultiConnectToMe'>): void {
  const { to, port, tls, traversal } = command;
  const { connection } = client;
  client.spend('connectsPerMinute');
  const invitation = { address: connection.address, port, tls, traversal };
  const library = client.libraryNamed(to);
  if (library) connection.track(library.dial(client, invitation), command);
  else relay(client.lobby.session, requireNmdcUser(client, to), { kind: 'connect', invitation });
}

export async function askForInvitation(client: Client, { to }: Command<'RevConnectToMe'>): Promise<void> {
  client.spend('connectsPerMinute');
  const library = client.libraryNamed(to);
  if (!library) return relay(client.lobby.session, requireNmdcUser(client, to), { kind: 'connect' });
  const endpoint = await library.endpointFor(client);
  client.send({ kind: 'ConnectToMe', to: client.nick, from: to, endpoint, tls: client.acceptsTls });
}

/** Passes on a request. If this client cannot reach the inviter's address, it is asked to invite the sender instead. */
export function showConnectionRequest(client: Client, from: Nick, invitation?: Invitation & Remote): void {
  const to = client.nick;
  if (invitation && client.reaches(addressKindOf(invitation.address))) {
    const { address, port, tls, traversal } = invitation;
    client.send({ kind: 'ConnectToMe', to, from, endpoint: hostAndPort(address, port), tls, traversal });
  } else if (!invitation?.traversal) {
    // A NAT traversal is itself the answer to `$RevConnectToMe`, so turning it into another would loop for ever.
    client.send({ kind: 'RevConnectToMe', to, from });
  }
}

function requireNmdcUser(client: Client, nick: Nick): Occupant {
  const person = client.require(nick);
  if (isOnNmdc(person)) return person;
  throw new Refusal('unreachable', `${person.user.name} is on another protocol, and shares no files here`);
}
