// From `$Lock` to the first `$MyINFO`, which takes the user into the room.

import { type Identity, malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { showChat, showPrivateMessage } from './chat.ts';
import { type Command, keyFor } from './codec/index.ts';
import { statusOf } from './profile.ts';
import { FEATURES, type NmdcSession } from './session.ts';
import { showHubName, showTopic } from './topic.ts';
import { sendUserList, showArrival, showChange, showDeparture } from './user-list.ts';

// The key proves only that the client speaks NMDC, so one lock serves all.
// Without its first word, no client sends `$Supports`.
const LOCK = 'EXTENDEDPROTOCOLABCABCABCABCABCABC';
const KEY = keyFor(LOCK);

export function greet(client: NmdcSession): void {
  client.send({ kind: 'Lock', lock: LOCK });
}

export function negotiate(client: NmdcSession, { features }: Command<'Supports'>): void {
  client.features = FEATURES.filter((feature) => features.includes(feature));
  client.send({ kind: 'Supports', features: FEATURES });
}

export function checkKey(client: NmdcSession, { key }: Command<'Key'>): void {
  if (key !== KEY) throw malformed('That key does not fit the lock');
  client.become({ phase: 'nick' });
  showHubName(client);
}

export async function validateNick(client: NmdcSession, { nick }: Command<'ValidateNick'>): Promise<void> {
  const { codec, edge } = client.hub;
  client.nick = nick;
  if (!codec.isLegal(nick)) throw new Refusal('invalid', 'A nick cannot contain white space, $, |, <, > or an escape');
  const name = codec.name(nick);
  const holder = await edge.findUser({ name });
  if (!holder || holder.role === 'guest') return signIn(client, { guest: name });

  client.become({ phase: 'password' });
  client.connection.waitForPerson();
  client.send({ kind: 'GetPass' });
}

export async function checkPassword(client: NmdcSession, { password }: Command<'MyPass'>): Promise<void> {
  const { codec, edge } = client.hub;
  const { user } = await edge.authenticate(client.connection, codec.name(client.nick), {
    scheme: 'password',
    password,
  });
  await signIn(client, { account: user });
}

async function signIn(client: NmdcSession, identity: Identity): Promise<void> {
  const { connection, nick } = client;
  const { edge } = client.hub;
  const session = await edge.signIn(connection, identity, { status: null });
  // Signing in lifts the connection's time limit, but nobody sees this user until `$MyINFO`.
  const seconds = edge.runtime.settings.limits.loginSeconds;
  const expire = (): void =>
    connection.close(new Refusal('timeout', `You did not finish logging in within ${seconds} seconds`));
  client.become({ phase: 'info', session, deadline: setTimeout(expire, seconds * 1000).unref() });
  client.send({ kind: 'Hello', nick });
  if (session.user.role === 'operator') client.send({ kind: 'LogedIn', nick });
}

export async function takeInfo(client: NmdcSession, command: Command<'MyINFO'>): Promise<void> {
  const { state, connection } = client;
  const { edge } = client.hub;
  const status = statusOf(command.info);
  if (state.phase !== 'info') return client.lobby.session.setStatus(status);

  await state.session.setStatus(status);
  await edge.enterLobby(state.session, edge.settings.room, {
    entered(lobby) {
      client.become({ phase: 'online', lobby });
      const { topic } = lobby.seat.room;
      if (topic?.text) showTopic(client, topic);
      // Asked for or not: a client must know the authors of the messages that follow.
      connection.track(sendUserList(client), command);
    },
    arrived: (person) => showArrival(client, person),
    changed: (person, previous) => showChange(client, person, previous),
    departed: (person) => showDeparture(client, person),
    said: (event) => showChat(client, event),
    told: (entry, delivery) => showPrivateMessage(client, entry, delivery),
    topic: (topic) => showTopic(client, topic),
  });
}
