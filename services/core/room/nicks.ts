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

export async function findNickOwners(core: Core, commands: AnyCommand<RoomCommands>[]): Promise<NickOwners> {
  const nicks = commands.flatMap(({ input }) =>
    'nick' in input && input.nick && nameKey(input.nick) !== nameKey(input.actor.name) ? input.nick : [],
  );
  if (nicks.length === 0) return new Map();
  const refs = nicks.map((name) => ({ name }));
  const owners = await core.bus.request(accounts.resolve, refs, { patienceMs: 0 });
  return new Map(nicks.map((nick, index) => [nick, owners[index]?.id]));
}

/** The nick that the user asked for; otherwise their name, numbered if somebody took it as a nick before it was a name. */
export async function chooseNick(batch: RoomBatch, room: LockedRoom, user: User, wanted?: string): Promise<string> {
  if (wanted !== undefined) {
    checkName(wanted);
    const belongsToAnother = (batch.nickOwners.get(wanted) ?? user.id) !== user.id;
    if (belongsToAnother || (await room.nickIsTaken(wanted, user))) {
      throw new Refusal('conflict', `The name ${wanted} is taken`);
    }
    return wanted;
  }
  let number = 1;
  while (await room.nickIsTaken(numberedName(user.name, number), user)) number++;
  return numberedName(user.name, number);
}
