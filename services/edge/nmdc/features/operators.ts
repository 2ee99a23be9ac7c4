// Removing users. The right to kick disconnects someone from the whole server. A moderator of the room who lacks that
// right can only put them out of the room.

import { accounts, may, presence, Refusal } from '@partyline/model';
import type { Client } from '../client.ts';
import type { Command, Nick } from '../codec/index.ts';
import type { Dismissal } from '../relay.ts';

export async function kick(client: Client, { victim }: Command<'Kick'>): Promise<void> {
  const { hub, lobby, connection, user } = client;
  const userId = client.require(victim).user.id;
  // Clients send the reason as messages just before `$Kick`, and those should arrive while the victim is still here.
  await connection.settled();
  if (may(user, 'kick')) await hub.edge.bus.request(accounts.kick, { actor: user, userId });
  else await lobby.session.inRoom(lobby.seat.room.id, 'setRole', { userId, role: 'none' });
}

/** Answers `$Close`, which disconnects a user without telling them why. */
export function close(client: Client, { victim }: Command<'Close'>): Promise<void> {
  return dismiss(client, victim);
}

export function redirect(client: Client, { victim, address, reason }: Command<'OpForceMove'>): Promise<void> {
  const notice = `${client.user.name} is redirecting you to ${address}${reason && ` because: ${reason}`}`;
  return dismiss(client, victim, { address, notice });
}

async function dismiss(client: Client, victim: Nick, redirect?: Dismissal['redirect']): Promise<void> {
  const { bus, protocol } = client.hub.edge;
  const { id: userId, name } = client.require(victim).user;
  const filter = { userIds: [userId], ...(redirect && { protocol }) };
  const [session] = (await bus.request(presence.list, { ...filter, limit: 1 })).items;
  if (!session) throw new Refusal('unreachable', `${name} is not connected to this hub`);
  if (may(session.user, 'cannotBeKicked')) throw new Refusal('outranked', `${name} cannot be disconnected`);
  client.hub.broadcast({ kind: 'dismissal', userId, redirect });
  // The core ends the sessions too, which covers other protocols and a broadcast that was lost.
  const message = redirect?.notice ?? 'You were disconnected';
  await bus.request(presence.disconnect, { filter, reason: { code: 'disconnected', message } });
}

export function showDismissal(clients: Iterable<Client>, { userId, redirect }: Dismissal): void {
  const client = [...clients].find(({ user }) => user.id === userId);
  if (redirect) {
    client?.notice(redirect.notice);
    client?.send({ kind: 'ForceMove', text: redirect.address });
  }
  client?.connection.close();
}
