// The login, from `$Supports` to the first `$MyINFO`, which takes the user into the room. Nick changes are here too.

import type { Identity } from '@partyline/edge-kit';
import { hasAccount, Refusal } from '@partyline/model';
import type { Client, State } from '../client.ts';
import { type Command, FEATURES, type Nick, requireKey } from '../codec/index.ts';
import { statusOf } from '../profile.ts';
import { enterHub } from './entering.ts';
import { showHubName } from './hub-info.ts';
import { showOwnRank } from './user-list.ts';

export function negotiate(client: Client, { features }: Command<'Supports'>): void {
  client.features = FEATURES.filter((feature) => features.includes(feature));
  client.send({ kind: 'Supports', features: FEATURES });
}

export function checkKey(client: Client, { key }: Command<'Key'>): void {
  requireKey(key);
  client.become({ stage: 'nick' });
  showHubName(client);
}

export function validateNick(client: Client, { nick }: Command<'ValidateNick'>): Promise<void> {
  return identify(client, nick);
}

async function identify(client: Client, nick: Nick, earlyInfo?: Command<'MyINFO'>): Promise<void> {
  client.nick = nick;
  const name = legalName(client, nick);
  const holder = await client.hub.edge.findUser({ name });
  if (!holder || !hasAccount(holder)) return signIn(client, { guest: name }, earlyInfo);

  client.become({ stage: 'password', earlyInfo });
  client.connection.waitForPerson();
  client.send({ kind: 'GetPass' });
}

export async function checkPassword(
  client: Client,
  { password }: Command<'MyPass'>,
  { earlyInfo }: State & { stage: 'password' },
): Promise<void> {
  const { hub, connection, nick } = client;
  const { user } = await hub.edge.authenticate(connection, hub.codec.name(nick), { scheme: 'password', password });
  await signIn(client, { account: user }, earlyInfo);
}

async function signIn(client: Client, identity: Identity, earlyInfo?: Command<'MyINFO'>): Promise<void> {
  const { connection, nick } = client;
  const { edge } = client.hub;
  // A nick stands for one client at one address, so the resource is fixed: an account's new login ends its old one.
  const session = await edge.signIn(connection, identity, { status: null, resource: edge.protocol });
  // Signing in lifts the connection's time limit. Nobody sees this user until `$MyINFO`, so that wait gets its own.
  const seconds = edge.runtime.settings.limits.loginSeconds;
  const expire = (): void =>
    connection.close(new Refusal('timeout', `You did not finish logging in within ${seconds} seconds`));
  client.become({ stage: 'info', session, deadline: setTimeout(expire, seconds * 1000).unref() });
  if (!earlyInfo) client.send({ kind: 'Hello', nick });
  if (session.user.role === 'operator') client.send({ kind: 'LogedIn', nick });
  if (earlyInfo) await receiveInfo(client, earlyInfo);
}

export async function receiveInfo(client: Client, command: Command<'MyINFO'>): Promise<void> {
  const { state } = client;
  if (state.stage === 'nick') {
    if (!client.supports('QuickList')) throw new Refusal('forbidden', 'Send $ValidateNick first');
    return identify(client, command.from, command);
  }
  const status = statusOf(command.info, client.addressKind.family);
  client.acceptsTls = command.info.tls;
  if (state.stage !== 'info') return client.lobby.session.setStatus(status);
  await state.session.setStatus(status);
  await enterHub(client, state.session, command);
}

export async function changeNick(client: Client, { nick }: Command<'NickChange'>): Promise<void> {
  await client.lobby.session.rename(legalName(client, nick));
  client.nick = nick;
  client.send({ kind: 'ClientNick', nick });
  showOwnRank(client);
}

function legalName({ hub: { codec } }: Client, nick: Nick): string {
  if (!codec.isLegal(nick)) throw new Refusal('invalid', 'A nick cannot contain white space, $, |, <, > or an escape');
  return codec.name(nick);
}
