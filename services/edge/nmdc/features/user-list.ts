// The user list. A client with `NoHello` builds its list from `$MyINFO` alone; older clients need the nicks first.

import { type Occupant, SERVER_USER } from '@partyline/model';
import type { Client } from '../client.ts';
import { type Command, compressed, type Nick } from '../codec/index.ts';
import { infoOf, isOperator } from '../profile.ts';

const PEOPLE_PER_PAGE = 200;

/** COMPAT: EiskaltDC++ and microdc2 ask before their `$MyINFO`. The list that is sent on entering answers them. */
export function answerGetNickList(client: Client): Promise<void> | undefined {
  return client.state.stage === 'online' ? sendUserList(client) : undefined;
}

/** An unknown nick gets no answer: its user has left since the client asked, and `$Quit` has said so. */
export function answerGetInfo(client: Client, { about }: Command<'GetINFO'>): void {
  const library = client.libraryNamed(about);
  const person = client.find(about);
  if (library) client.connection.send(library.encodeInfo(client));
  else if (person) client.connection.send(encodeInfo(client, person));
}

/** Sends the list as it is at this moment. Later changes are queued behind its pages. */
export function sendUserList(client: Client): Promise<void> {
  return client.connection.sendPages(pagesOf(client, peopleOf(client)));
}

function* pagesOf(client: Client, people: Occupant[]): Iterable<Buffer> {
  const { library } = client;
  const { codec, nick } = client.hub;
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

export function showArrival(client: Client, person: Occupant): void {
  if (isLibrary(client, person)) return;
  if (needsNicks(client)) client.send({ kind: 'Hello', nick: client.nickOf(person.user) });
  client.connection.send(encodeInfo(client, person));
  if (isOperator(person)) client.connection.send(encodeOperators(client, peopleOf(client)));
}

/** Lists an operator again after it has changed its own nick, since clients know operators by their nicks. */
export function showOwnRank(client: Client): void {
  if (client.isOperator) client.connection.send(encodeOperators(client, peopleOf(client)));
}

export function showDeparture(client: Client, person: Occupant): void {
  if (!isLibrary(client, person)) client.send({ kind: 'Quit', nick: client.nickOf(person.user) });
}

export function showChange(client: Client, person: Occupant, previous: Occupant): void {
  const rankChanged = isOperator(person) !== isOperator(previous);
  const demoted = rankChanged && !isOperator(person);
  // NMDC cannot rename another user, and clients take `$OpList` only as adding operators. So the user leaves and
  // returns.
  if (!client.is(person.user) && (demoted || person.user.name !== previous.user.name)) {
    showDeparture(client, previous);
    showArrival(client, person);
    return;
  }
  const info = encodeInfo(client, person);
  if (!info.equals(encodeInfo(client, previous))) client.connection.send(info);
  if (rankChanged) client.connection.send(encodeOperators(client, peopleOf(client)));
}

/**
 * The lobby introduces the server's user when it writes to someone. While the library is on, that user is in the list
 * already, and must not be shown twice.
 */
function isLibrary({ library }: Client, { user }: Occupant): boolean {
  return user.id === SERVER_USER.id && library !== undefined;
}

function peopleOf(client: Client): Occupant[] {
  return client.lobby.people.filter((person) => !isLibrary(client, person));
}

function needsNicks(client: Client): boolean {
  return !client.supports('NoHello') && !client.supports('QuickList');
}

function nicksOf(client: Client, people: Occupant[]): Nick[] {
  return people.map(({ user }) => client.nickOf(user));
}

function encodeInfo(client: Client, person: Occupant): Buffer {
  const { hub } = client;
  const withFamily = client.supports('IP64');
  if (!withFamily && !client.is(person.user)) return hub.encodeInfo(person);
  return hub.codec.encode({ kind: 'MyINFO', nick: client.nickOf(person.user), info: infoOf(person, { withFamily }) });
}

function encodeOperators(client: Client, people: Occupant[]): Buffer {
  return client.hub.codec.encode({ kind: 'OpList', nicks: nicksOf(client, people.filter(isOperator)) });
}
