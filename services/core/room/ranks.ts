import { type Affiliation, Refusal, type RoomConfig, type RoomRole } from '@partyline/model';

const RANK: Record<Affiliation, number> = { outcast: -1, none: 0, member: 1, admin: 2, owner: 3 };

export function atLeast(affiliation: Affiliation, least: Affiliation): boolean {
  return RANK[affiliation] >= RANK[least];
}

export function requireRank(affiliation: Affiliation, least: 'member' | 'admin' | 'owner'): void {
  if (!atLeast(affiliation, least)) throw new Refusal('forbidden', `Only a room's ${least}s may do that`);
}

export function outranked(name: string): Refusal {
  return new Refusal('outranked', `You may not do that to ${name}`);
}

export function roleFor(affiliation: Affiliation, config: RoomConfig): RoomRole {
  if (atLeast(affiliation, 'admin')) return 'moderator';
  return config.moderated && !atLeast(affiliation, 'member') ? 'visitor' : 'participant';
}

/** Returns the lowest affiliation that may read a list. Members of a closed room need all its lists for encrypting. */
export function listReader(list: Affiliation, { anonymous, membersOnly }: RoomConfig): 'member' | 'admin' | 'owner' {
  if (list === 'member') return anonymous ? 'admin' : 'member';
  if (!atLeast(list, 'admin')) return 'admin';
  return membersOnly && !anonymous ? 'member' : 'owner';
}
