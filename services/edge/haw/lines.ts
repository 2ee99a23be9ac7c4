// The packets that show a room.

import { prefixedLines } from '@partyline/edge-kit';
import type { Occupant } from '@partyline/model';
import { type Line, Op } from './codec.ts';
import { spell } from './names.ts';

export function messageLines(room: string, at: number, from: string, text: string): Line[] {
  return prefixedLines('', text).map((line) => [Op.message, room, at, spell(from), line]);
}

export function memberLines(room: string, occupants: ReadonlyMap<string, Occupant>): Line[] {
  const members = [...occupants.values()].map(({ user }) => [Op.member, room, spell(user.name)]);
  return [[Op.membersBegin, room, members.length], ...members, [Op.membersEnd, room]];
}
