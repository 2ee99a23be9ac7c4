// A room's lists of owners, admins, members and outcasts, and who may change them.

import { acceptRemark } from '@partyline/core-kit';
import {
  type Affiliation,
  type AffiliationChange,
  EVERYBODY_ID,
  futureHolderOf,
  isGuest,
  nameKey,
  Refusal,
  type User,
} from '@partyline/model';
import type { RoomBatch } from './batch.ts';
import type { AffiliationRecord, LockedRoom } from './locked-room.ts';
import { checkNick, nickTaken } from './nicks.ts';
import { change, remove } from './occupancy.ts';
import { atLeast, outranked, requireRank, roleFor } from './ranks.ts';

const MAX_LISTED = 10_000;
/** One command changes at most this many users, because the room is locked for as long as that takes. */
const MAX_CHANGES = 200;

export type PlannedChange = AffiliationChange & { current: AffiliationRecord };

function checkChange(actor: User, rank: Affiliation, { user, affiliation, current }: PlannedChange): void {
  requireRank(rank, atLeast(affiliation, 'admin') ? 'owner' : 'admin');
  if (user.onlyBanned && atLeast(affiliation, 'member'))
    throw new Refusal('not-found', `There is no user ${user.name}`);
  if (user.id === actor.id && affiliation === 'outcast') throw new Refusal('conflict', 'You cannot ban yourself');
  if (rank !== 'owner' && atLeast(current.affiliation, 'admin')) {
    if (affiliation === 'outcast') throw outranked(user.name);
    requireRank(rank, 'owner');
  }
  if (user.role === 'operator' && affiliation !== 'owner') throw outranked(user.name);
}

/** Refuses changes that, taken together, would leave the lists in a state that they may not have. */
export async function checkLists(
  batch: RoomBatch,
  room: LockedRoom,
  actor: User,
  changes: PlannedChange[],
): Promise<void> {
  const nickKeys = new Set<string>();
  for (const { user, nick, affiliation } of changes) {
    if (!nick || !atLeast(affiliation, 'member')) continue;
    await checkNick(batch, room, user, nick);
    if (nickKeys.has(nameKey(nick))) throw nickTaken(nick);
    nickKeys.add(nameKey(nick));
  }
  const others = await room.countListed(changes.map(({ user }) => user));
  const hasOwner =
    actor.role === 'operator' || others.owners > 0 || changes.some(({ affiliation }) => affiliation === 'owner');
  if (!hasOwner && changes.some(({ current }) => current.affiliation === 'owner')) {
    throw new Refusal('conflict', 'A room needs at least one owner');
  }
  if (others.listed + changes.filter(({ affiliation }) => affiliation !== 'none').length > MAX_LISTED) {
    throw new Refusal('full', `A room's lists hold at most ${MAX_LISTED} users`);
  }
}

/** A guest's id ends with the visit, so the ban is put on the name too, and on the nick by which the room knew them. */
async function banGuestByName(room: LockedRoom, user: User, reason: string | undefined): Promise<void> {
  const record = { affiliation: 'outcast', reason } as const;
  await room.saveRecord(user, { ...record, byName: true });
  const nick = (await room.occupant(user.id))?.nick ?? user.name;
  for (const name of new Set([user.name, nick])) await room.saveRecord(futureHolderOf(name), record);
}

export async function affiliate(room: LockedRoom, planned: PlannedChange, by?: string): Promise<void> {
  const { user, affiliation: wanted, reason, current } = planned;
  const belongs = atLeast(wanted, 'member');
  const same = wanted === current.affiliation;
  const nick = (belongs && (planned.nick ?? current.nick)) || null;
  await room.saveRecord(
    user,
    same ? { ...current, nick, reason: reason ?? current.reason } : { affiliation: wanted, nick, reason },
  );
  const isLocalGuest = isGuest(user) && !user.elsewhere && !user.onlyBanned;
  if (isLocalGuest && wanted === 'outcast') await banGuestByName(room, user, reason ?? current.reason ?? undefined);
  if (same) return;
  if (user.id === EVERYBODY_ID && wanted === 'outcast') {
    for (const { user, affiliation } of await room.occupants())
      if (affiliation === 'none') await remove(room, user.id, { cause: 'banned', by, reason }, { affiliation: wanted });
  }

  // Someone who is taken off the lists may fall under a ban on everybody.
  const affiliation = wanted === 'none' ? await room.affiliationOf(user) : wanted;
  const target = await room.occupant(user.id);
  if (!target) {
    room.log({ kind: 'affiliation', user, affiliation });
  } else if (affiliation === 'outcast' || (room.config.membersOnly && !belongs)) {
    const cause = affiliation === 'outcast' ? 'banned' : 'excluded';
    await remove(room, user.id, { cause, by, reason }, { affiliation });
  } else {
    // A moderator who becomes a member stays a moderator, since gaining membership must take nothing away.
    const staysModerator = target.role === 'moderator' && current.affiliation === 'none';
    const role = staysModerator ? target.role : roleFor(affiliation, room.config);
    await change(room, target, { affiliation, role }, { by, reason });
  }
}

/** Checks the changes, and returns a function that makes them. It returns those newly let into a members-only room. */
export async function planAffiliations(
  batch: RoomBatch,
  room: LockedRoom,
  actor: User,
  changes: AffiliationChange[],
): Promise<() => Promise<User[]>> {
  if (changes.length === 0) return async () => [];
  if (changes.length > MAX_CHANGES) throw new Refusal('too-large', `Change at most ${MAX_CHANGES} users at a time`);
  const rank = await room.affiliationOf(actor);
  const by = (await room.occupant(actor.id))?.nick ?? actor.name;
  const planned: PlannedChange[] = [];
  for (const wanted of new Map(changes.map((each) => [each.user.id, each])).values()) {
    const one = {
      ...wanted,
      reason: acceptRemark('A reason', wanted.reason),
      current: await room.recordOf(wanted.user),
    };
    checkChange(actor, rank, one);
    planned.push(one);
  }
  await checkLists(batch, room, actor, planned);

  return async () => {
    // A ban on everybody comes last, and so spares those who are listed with it.
    const isBlanket = ({ user }: PlannedChange): number => Number(user.id === EVERYBODY_ID);
    for (const one of planned.toSorted((a, b) => isBlanket(a) - isBlanket(b))) {
      // What is decided about a user replaces a ban on their name.
      if (!one.user.elsewhere) await room.saveRecord(futureHolderOf(one.user.name), {});
      await affiliate(room, one, by);
    }
    const newcomers = planned.filter(
      ({ user, affiliation, current }) => affiliation === 'member' && current.affiliation === 'none' && !user.elsewhere,
    );
    return room.config.membersOnly ? newcomers.map(({ user }) => user) : [];
  };
}
