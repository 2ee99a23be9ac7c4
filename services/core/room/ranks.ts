import { type Affiliation, Refusal, type RoomConfig, type RoomRole } from '@partyline/model';

const RANK: Record<Affiliation, number> = { outcast: -1, none: 0, member: 1, admin: 2, owner: 3 };

export function atLeast(affiliation: Affiliation, least: Affiliation): boolean {
  return RANK[affiliation] >= RANK[least];
}

export function requireRank(affiliation: Affiliation, least: 'member' | 'admin' | 'owner'): void {
  if (!atLeast(affiliation, least)) throw new Refusal('forbidden', `Only a room's ${least}s may do that`);
}

export function roleFor(affiliation: Affiliation, config: RoomConfig): RoomRole {
  if (atLeast(affiliation, 'admin')) return 'moderator';
  return config.moderated && !atLeast(affiliation, 'member') ? 'visitor' : 'participant';
}
