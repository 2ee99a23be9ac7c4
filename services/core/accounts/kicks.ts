// Lets one user disconnect another from the server, with or without a ban.

import { type Core, isUuid } from '@partyline/core-kit';
import { accounts, bans, may, presence, Refusal, requireRight, type User } from '@partyline/model';
import { loadUsers } from './rights.ts';

export function serveKicks(core: Core): void {
  const { bus, db } = core;

  /** Returns the user's address, unless the kicker or someone who cannot be kicked shares it, as in a classroom. */
  async function bannableAddress(userId: string, actor: User): Promise<string | undefined> {
    const [session] = (await bus.request(presence.list, { userIds: [userId], limit: 1 })).items;
    if (!session) return undefined;
    for await (const neighbours of bus.pages(presence.list, { address: session.address })) {
      if (neighbours.some(({ user }) => user.id === actor.id || may(user, 'cannotBeKicked'))) return undefined;
    }
    return session.address;
  }

  core.serve(accounts.kick, async ({ actor, userId, ban }) => {
    requireRight(actor, 'kick');
    const [target] = isUuid(userId) ? await loadUsers(db.sql, [userId]) : [];
    if (!target) throw new Refusal('not-found', 'That user has left');
    if (may(target, 'cannotBeKicked')) throw new Refusal('outranked', `${target.name} cannot be disconnected`);
    const message = `You were disconnected by ${actor.name}`;
    if (ban) {
      const address = await bannableAddress(userId, actor);
      await bus.request(bans.add, { ...ban, name: target.name, address, reason: `Banned by ${actor.name}` });
    } else {
      await bus.request(presence.disconnect, {
        filter: { userIds: [userId] },
        reason: { code: 'disconnected', message },
      });
    }
  });
}
