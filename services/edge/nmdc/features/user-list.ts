// Who is on the hub. A client with `NoHello` builds its list from `$MyINFO` alone; older ones need the nicks first.

import { type Occupant, SERVER_USER } from '@partyline/model';
import { type Command, compressed, type Nick } from '../codec/index.ts';
import { infoOf, isOperator } from '../profile.ts';
import type { NmdcSession } from '../session.ts';

const PEOPLE_PER_PAGE = 200;

/** COMPAT: EiskaltDC++ and microdc2 ask before their `$MyINFO`. The list that follows it is their answer. */
export function answerGetNickList(client: NmdcSession): Promise<void> | undefined {
  return client.state.stage === 'online' ? sendUserList(client) : undefined;
}

/** Someone who is not there has left since the client asked, and `$Quit` has said so. */
export function answerGetInfo(client: NmdcSession, { about }: Command<'GetINFO'>): void {
  const library = client.hub.libraryNamed(about);
  const person = client.find(about);
  if (library) client.connection.send(library.encodeInfo(client));
  else if (person) client.connection.send(encodeInfo(client, person));
}

/** The list is of this moment. Changes wait behind its pages. */
export function sendUserList(client: NmdcSession): Promise<void> {
  return client.connection.sendPages(pagesOf(client, peopleOf(client)));
}

function* pagesOf(client: NmdcSession, people: Occupant[]): Iterable<Buffer> {
  const { codec, library, nick } = client.hub;
  const bots = library ? [nick] : [];
  if (needsNicks(client)) yield codec.encode({ kind: 'NickList', nicks: [...bots, ...nicksOf(client, people)] });
  if (library) yield library.encodeInfo(client);
  for (let start = 0; start < people.length; start += PEOPLE_PER_PAGE) {
    const infos = people.slice(start, start + PEOPLE_PER_PAGE).map((person) => encodeInfo(client, person));
    yield client.supports('ZPipe0') ? compressed(Buffer.concat(infos)) : Buffer.concat(infos);
  }
  if (client.supports('BotList')) yield codec.encode({ kind: 'BotList', nicks: bots });
  yield encodeOperators(client, people);
}

export function showArrival(client: NmdcSession, person: Occupant): void {
  if (isLibrary(client, person)) return;
  if (needsNicks(client)) client.send({ kind: 'Hello', nick: client.nickOf(person.user) });
  client.connection.send(encodeInfo(client, person));
  if (isOperator(person)) client.connection.send(encodeOperators(client, peopleOf(client)));
}

/** After its own nick has changed. */
export function showOwnRank(client: NmdcSession): void {
  if (client.isOperator) client.connection.send(encodeOperators(client, peopleOf(client)));
}

export function showDeparture(client: NmdcSession, person: Occupant): void {
  if (!isLibrary(client, person)) client.send({ kind: 'Quit', nick: client.nickOf(person.user) });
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
  if (rankChanged) client.connection.send(encodeOperators(client, peopleOf(client)));
}

/** The server is introduced when it writes to someone. Where it is the library, it is in the list already. */
function isLibrary({ hub }: NmdcSession, { user }: Occupant): boolean {
  return user.id === SERVER_USER.id && hub.library !== undefined;
}

function peopleOf(client: NmdcSession): Occupant[] {
  return client.lobby.people.filter((person) => !isLibrary(client, person));
}

function needsNicks(client: NmdcSession): boolean {
  return !client.supports('NoHello') && !client.supports('QuickList');
}

function nicksOf(client: NmdcSession, people: Occupant[]): Nick[] {
  return people.map(({ user }) => client.nickOf(user));
}

function encodeInfo(client: NmdcSession, person: Occupant): Buffer {
  const { hub } = client;
  const withFamily = client.supports('IP64');
  if (!withFamily && !client.is(person.user)) return hub.encodeInfo(person);
  return hub.codec.encode({ kind: 'MyINFO', nick: client.nickOf(person.user), info: infoOf(person, { withFamily }) });
}

function encodeOperators(client: NmdcSession, people: Occupant[]): Buffer {
  return client.hub.codec.encode({ kind: 'OpList', nicks: nicksOf(client, people.filter(isOperator)) });
}
