// `$UserIP`: a user is told their own address, and those with the right to kick are told everyone's. Other users learn
// each other's addresses only from active searches and connection requests.

import { may, type Occupant, presence, Refusal, type SessionFilter } from '@partyline/model';
import type { Client } from '../client.ts';
import type { Command } from '../codec/index.ts';
import { isOnNmdc } from '../profile.ts';

const MAX_NICKS_ASKED = 100;

const seesEveryone = (client: Client): boolean => may(client.user, 'kick');

export async function showAddresses(client: Client): Promise<void> {
  if (!client.supports('UserIP2')) return;
  if (seesEveryone(client)) await sendAddresses(client, {});
  else sendOwnAddress(client);
}

export function showAddressOf(client: Client, person: Occupant): void {
  if (!client.supports('UserIP2') || !seesEveryone(client) || !isOnNmdc(person)) return;
  sendAddresses(client, { userIds: [person.user.id] }).catch((error) => {
    client.hub.edge.runtime.report(error, 'looking up an address');
  });
}

export async function answerUserIp(client: Client, { nicks }: Command<'UserIP'>): Promise<void> {
  if (nicks.every((nick) => nick === client.nick)) return sendOwnAddress(client);
  if (!seesEveryone(client)) throw new Refusal('forbidden', 'Only operators may see the addresses of others');
  if (nicks.length > MAX_NICKS_ASKED) throw new Refusal('too-large', `Ask for at most ${MAX_NICKS_ASKED} at once`);
  await sendAddresses(client, { userIds: nicks.map((nick) => client.require(nick).user.id) });
}

function sendOwnAddress(client: Client): void {
  client.send({ kind: 'UserIP', users: [{ nick: client.nick, address: client.connection.address }] });
}

async function sendAddresses(client: Client, filter: SessionFilter): Promise<void> {
  const { bus, protocol } = client.hub.edge;
  for await (const sessions of bus.pages(presence.list, { ...filter, protocol })) {
    const users = sessions.flatMap(({ user, address }) => {
      const listed = client.lobby.person(user.id);
      return listed ? { nick: client.nickOf(listed.user), address } : [];
    });
    if (users.length > 0) client.send({ kind: 'UserIP', users });
  }
}
