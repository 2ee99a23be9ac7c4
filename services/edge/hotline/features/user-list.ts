// The user list: its entries, the changes to it, and the numbers by which requests name users.

import { malformed } from '@partyline/edge-kit';
import { may, type Occupant, Refusal, type User } from '@partyline/model';
import type { Client, Handler, Hotline, InLobby } from '../client.ts';
import { type FieldList, integerIn, type Transaction } from '../codec/framing.ts';
import type { Fields, ListedUser } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';
import { appearanceOf } from './profile.ts';

/** This many entries stay under 64 KiB, even with the longest names. */
const USERS_PER_REPLY = 1500;
const NOTHING = Buffer.alloc(0);

const isShown = ({ user }: Occupant): boolean => may(user, 'showInList');

/**
 * Returns a user's entry, or undefined if all user numbers are taken. Such a user is not listed, but can still talk.
 */
function toListedUser({ ids }: Hotline, person: Occupant): ListedUser | undefined {
  const id = ids.idOf(person.user);
  return id === undefined ? undefined : { id, name: person.user.name, ...appearanceOf(person) };
}

export function userFields(hotline: Hotline, person: Occupant): Fields | undefined {
  const user = toListedUser(hotline, person);
  return (
    user && [
      [Field.userId, user.id],
      [Field.icon, user.icon],
      [Field.userFlags, user.flags],
      [Field.userName, hotline.codec.spell(user.name)],
    ]
  );
}

export function encodeEntry(hotline: Hotline, person: Occupant): Buffer | undefined {
  const user = toListedUser(hotline, person);
  return user && hotline.codec.userWithInfo(user);
}

export function listEntries(people: Occupant[], encode: (person: Occupant) => Buffer | undefined): Fields {
  return people.slice(0, USERS_PER_REPLY).map((person) => [Field.userWithInfo, encode(person)]);
}

export function encodeChange(hotline: Hotline, person: Occupant): Buffer {
  const fields = isShown(person) && userFields(hotline, person);
  return fields ? hotline.codec.event(Type.userChanged, fields) : NOTHING;
}

export function encodeDeparture({ ids, codec }: Hotline, person: Occupant): Buffer {
  const id = isShown(person) && ids.idOf(person.user);
  return id ? codec.event(Type.userLeft, [[Field.userId, id]]) : NOTHING;
}

/** Yields the reply with the user list, and then an arrival for each user who did not fit into it. */
export function* userListPages(hotline: Hotline, request: Transaction, everyone: Occupant[]): Iterable<Buffer> {
  const people = everyone.filter(isShown);
  yield hotline.codec.reply(request, listEntries(people, hotline.encodeEntry));
  for (const person of people.slice(USERS_PER_REPLY)) yield hotline.encodeChange(person);
}

export function userIdIn(request: FieldList, { ids }: InLobby): string {
  const id = integerIn(request, Field.userId);
  if (id === undefined) throw malformed('That request needs a user');
  return ids.userIdFor(id);
}

export async function findUserIn({ hotline }: Client, request: FieldList, state: InLobby): Promise<User> {
  const id = userIdIn(request, state);
  const user = state.lobby.person(id)?.user ?? (await hotline.edge.findUser({ id }));
  if (!user) throw new Refusal('not-found', 'That user has left');
  return user;
}

function sendUserList({ hotline, connection }: Client, request: Transaction, { lobby }: InLobby): Promise<void> {
  return connection.sendPages(userListPages(hotline, request, lobby.people));
}

export const userListHandlers: Handler[] = [{ type: Type.getUserList, stage: 'inLobby', handle: sendUserList }];
