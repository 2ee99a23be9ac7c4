// Removing users. The right to kick holds for the whole server; a moderator of the room can put people out of that.

import { accounts, may, presence, Refusal, requireRight } from '@partyline/model';
import type { Command, Nick } from '../codec/index.ts';
import type { Hub } from '../hub.ts';
import { broadcast, type Dismissal } from '../relay.ts';
import type { NmdcSession } from '../session.ts';

export async function kick(client: NmdcSession, { victim }: Command<'Kick'>): Promise<void> {
  const { hub, lobby, connection, user } = client;
  const userId = client.require(victim).user.id;
  // Clients give their reason in messages just before.
  await connection.settled();
  if (may(user, 'kick')) await hub.edge.bus.request(accounts.kick, { actor: user, userId });
  else await lobby.session.inRoom(lobby.seat.room.id, 'setRole', { userId, role: 'none' });
}

export function close(client: NmdcSession, { victim }: Command<'Close'>): Promise<void> {
  return dismiss(client, victim);
}

export function redirect(client: NmdcSession, { victim, address, reason }: Command<'OpForceMove'>): Promise<void> {
  const notice = `${client.user.name} is redirecting you to ${address}${reason && ` because: ${reason}`}`;
  return dismiss(client, victim, { address, notice });
}

async function dismiss(client: NmdcSession, victim: Nick, redirect?: Dismissal['redirect']): Promise<void> {
  const { bus, protocol } = client.hub.edge;
  requireRight(client.user, 'kick');
  const { id: userId, name } = client.require(victim).user;
  const filter = { userIds: [userId], ...(redirect && { protocol }) };
  const [session] = (await bus.request(presence.list, { ...filter, limit: 1 })).items;
  if (!session) throw new Refusal('unreachable', `${name} is not connected to this hub`);
  if (may(session.user, 'cannotBeKicked')) throw new Refusal('outranked', `${name} cannot be disconnected`);
  broadcast(client, { kind: 'dismissal', userId, redirect });
  // For other protocols, and in case the broadcast is lost.
  const message = redirect?.notice ?? 'You were disconnected';
  await bus.request(presence.disconnect, { filter, reason: { code: 'disconnected', message } });
}

export function showDismissal({ clients }: Hub, { userId, redirect }: Dismissal): void {
  const client = [...clients].find(({ user }) => user.id === userId);
  if (redirect) {
    client?.notice(redirect.notice);
    client?.send({ kind: 'ForceMove', text: redirect.address });
  }
  client?.connection.close();
}
