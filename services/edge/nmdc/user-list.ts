// Who is on the hub. A client with `NoHello` builds its list from `$MyINFO` alone; older ones need the nicks first.

import type { Occupant } from '@partyline/model';
import type { Command, Nick } from './codec/index.ts';
import { isOperator } from './profile.ts';
import type { NmdcSession } from './session.ts';

const PEOPLE_PER_PAGE = 200;

/** COMPAT: EiskaltDC++ and microdc2 ask before their `$MyINFO`. The list that follows it is their answer. */
export function answerGetNickList(client: NmdcSession): Promise<void> | undefined {
  return client.state.phase === 'online' ? sendUserList(client) : undefined;
}

/** Someone who is not there has left since the client asked, and `$Quit` has said so. */
export function answerGetInfo(client: NmdcSession, { about }: Command<'GetINFO'>): void {
  const person = client.lobby.personNamed(client.hub.codec.name(about));
  if (person) client.connection.send(encodeInfo(client, person));
}

/** The list is of this moment. Changes wait behind its pages. */
export function sendUserList(client: NmdcSession): Promise<void> {
  return client.connection.sendPages(pagesOf(client, client.lobby.people));
}

function* pagesOf(client: NmdcSession, people: Occupant[]): Iterable<Buffer> {
  const { codec } = client.hub;
  if (!client.supports('NoHello')) yield codec.encode({ kind: 'NickList', nicks: nicksOf(client, people) });
  for (let start = 0; start < people.length; start += PEOPLE_PER_PAGE) {
    yield Buffer.concat(people.slice(start, start + PEOPLE_PER_PAGE).map((person) => encodeInfo(client, person)));
  }
  yield encodeOperators(client, people);
}

export function showArrival(client: NmdcSession, person: Occupant): void {
  if (!client.supports('NoHello')) client.send({ kind: 'Hello', nick: client.nickOf(person.user) });
  client.connection.send(encodeInfo(client, person));
  if (isOperator(person)) client.connection.send(encodeOperators(client, client.lobby.people));
}

export function showDeparture(client: NmdcSession, person: Occupant): void {
  client.send({ kind: 'Quit', nick: client.nickOf(person.user) });
}

export function showChange(client: NmdcSession, person: Occupant, previous: Occupant): void {
  const rankChanged = isOperator(person) !== isOperator(previous);
  const demoted = rankChanged && !isOperator(person);
  // The protocol renames nobody, and clients take `$OpList` only as adding operators.
  if (!client.is(person.user) && (demoted || person.user.name !== previous.user.name)) {
    showDeparture(client, previous);
    showArrival(client, person);
    return;
  }
  const info = encodeInfo(client, person);
  if (!info.equals(encodeInfo(client, previous))) client.connection.send(info);
  if (rankChanged) client.connection.send(encodeOperators(client, client.lobby.people));
}

function nicksOf(client: NmdcSession, people: Occupant[]): Nick[] {
  return people.map(({ user }) => client.nickOf(user));
}

function encodeInfo(client: NmdcSession, person: Occupant): Buffer {
  return client.is(person.user) ? client.hub.encodeInfoAs(client.nick, person) : client.hub.encodeInfo(person);
}

function encodeOperators(client: NmdcSession, people: Occupant[]): Buffer {
  return client.hub.codec.encode({ kind: 'OpList', nicks: nicksOf(client, people.filter(isOperator)) });
}
