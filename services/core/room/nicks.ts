// A nick holds in one room only, and may never be somebody else's name.

import type { Core } from '@partyline/core-kit';
import {
  type AnyCommand,
  accounts,
  checkName,
  nameKey,
  numberedName,
  Refusal,
  type RoomCommands,
  type User,
} from '@partyline/model';
import type { NickOwners, RoomBatch } from './batch.ts';
import type { LockedRoom } from './locked-room.ts';

/** Returns the nicks that a command would give to somebody, other than their own names. */
function nicksAskedFor({ kind, input }: AnyCommand<RoomCommands>): string[] {
  if (kind === 'say' || kind === 'setRole') return [];
  const claims: { nick?: string | null; user: User }[] =
    'affiliations' in input ? (input.affiliations ?? []) : [{ user: input.actor, ...input }];
  return claims.flatMap(({ nick, user }) => (nick && nameKey(nick) !== nameKey(user.name) ? nick : []));
}

export async function findNickOwners(core: Core, commands: AnyCommand<RoomCommands>[]): Promise<NickOwners> {
  const nicks = commands.flatMap(nicksAskedFor);
  if (nicks.length === 0) return new Map();
  const refs = nicks.map((name) => ({ name }));
  const owners = await core.bus.request(accounts.resolve, refs, { patienceMs: 0 });
  return new Map(nicks.map((nick, index) => [nick, owners[index]?.id]));
}

export async function checkNick(batch: RoomBatch, room: LockedRoom, user: User, nick: string): Promise<void> {
  checkName(nick);
  const belongsToAnother = (batch.nickOwners.get(nick) ?? user.id) !== user.id;
  if (belongsToAnother || (await room.nickIsTaken(nick, user))) throw nickTaken(nick);
}

export function nickTaken(nick: string): Refusal {
  return new Refusal('conflict', `The name ${nick} is taken`);
}

/**
 * Returns the nick that the user asked for, or else their name. The name is numbered if an occupant has it as a nick.
 */
export async function chooseNick(batch: RoomBatch, room: LockedRoom, user: User, wanted?: string): Promise<string> {
  if (wanted !== undefined) {
    await checkNick(batch, room, user, wanted);
    return wanted;
  }
  let number = 1;
  while (await room.nickIsTaken(numberedName(user.name, number), user)) number++;
  return numberedName(user.name, number);
}
