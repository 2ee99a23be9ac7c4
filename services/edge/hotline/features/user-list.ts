import type { Occupant } from '@partyline/model';
import type { Client, Handler, Hotline, Presence } from '../client.ts';
import type { Fields, ListedUser } from '../codec.ts';
import type { Transaction } from '../framing.ts';
import { Field, Type } from '../numbers.ts';
import { looksOf } from './profile.ts';

/** With the longest names, this many stay under 64 KiB. */
const USERS_PER_REPLY = 1500;
const NOTHING = Buffer.alloc(0);

/** Undefined for someone who has to go without a number. They can still talk. */
function listed({ ids }: Hotline, person: Occupant): ListedUser | undefined {
  const id = ids.idOf(person.user);
  return id === undefined ? undefined : { id, name: person.user.name, ...looksOf(person) };
}

export function encodeChange(hotline: Hotline, person: Occupant): Buffer {
  const user = listed(hotline, person);
  if (!user) return NOTHING;
  return hotline.codec.event(Type.userChanged, [
    [Field.userId, user.id],
    [Field.icon, user.icon],
    [Field.userFlags, user.flags],
    [Field.userName, hotline.codec.spell(user.name)],
  ]);
}

export function encodeDeparture({ ids, codec }: Hotline, { user }: Occupant): Buffer {
  const id = ids.idOf(user);
  return id === undefined ? NOTHING : codec.event(Type.userLeft, [[Field.userId, id]]);
}

/** Whoever does not fit into the reply follows as an arrival. */
export function* userListPages(hotline: Hotline, request: Transaction, people: Occupant[]): Iterable<Buffer> {
  const { codec } = hotline;
  const users = people.slice(0, USERS_PER_REPLY).flatMap((person) => listed(hotline, person) ?? []);
  const fields: Fields = users.map((user) => [Field.userWithInfo, codec.userWithInfo(user)]);
  yield codec.reply(request, fields);
  for (const person of people.slice(USERS_PER_REPLY)) yield encodeChange(hotline, person);
}

function sendUserList({ hotline, connection }: Client, request: Transaction, { lobby }: Presence): Promise<void> {
  return connection.sendPages(userListPages(hotline, request, lobby.people));
}

export const userListHandlers: Handler[] = [{ type: Type.getUserList, needs: 'presence', handle: sendUserList }];
