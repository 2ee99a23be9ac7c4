// An old client gives its nick with its login. A new one gives it when it accepts the agreement.

import type { LobbyListener } from '@partyline/edge-kit';
import { isRefusal, ONLINE, Refusal, type User } from '@partyline/model';
import type { Client, Handler } from '../client.ts';
import { bytesIn, type Transaction } from '../framing.ts';
import { Field, Type } from '../numbers.ts';
import { accessBitmap, PRIVILEGES_BY_ROLE } from '../privileges.ts';
import { deliver } from './messages.ts';
import { changeProfile, nickIn, statusIn } from './profile.ts';

const GUEST = 'guest';
const SERVER_VERSION = 190;

/** A client that is refused at the door does not stay connected. */
async function orTurnAway(client: Client, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (isRefusal(error)) client.connection.close(error);
    throw error;
  }
}

async function findAccount({ hotline, connection }: Client, request: Transaction): Promise<User | undefined> {
  const { edge, codec } = hotline;
  const login = codec.invertedTextIn(request, Field.login);
  const password = codec.invertedTextIn(request, Field.password);
  const isGuest = login === '' || (login.toLowerCase() === GUEST && password === '');
  if (!isGuest) return (await edge.authenticate(connection, login, { scheme: 'password', password })).user;
  // The accounts service would say so too, but only once the nick is known.
  if (!edge.runtime.settings.guests) throw new Refusal('forbidden', 'This server admits only people with an account');
  return undefined;
}

async function logIn(client: Client, request: Transaction): Promise<void> {
  const { connection } = client;
  const { edge, codec } = client.hotline;
  client.knocking = request;
  const hasNick = bytesIn(request, Field.userName) !== undefined;
  const isOld = hasNick && !bytesIn(request, Field.version);
  const account = await findAccount(client, request);
  client.state = { stage: 'authenticated', account };
  client.privileges = PRIVILEGES_BY_ROLE[account?.role ?? 'guest'];

  const welcome = (): void => {
    client.knocking = undefined;
    client.reply(request, [
      [Field.version, SERVER_VERSION],
      [Field.bannerId, 0],
      [Field.serverName, edge.runtime.settings.serverName],
    ]);
    if (isOld) return;
    connection.send(codec.event(Type.userAccess, [[Field.access, accessBitmap(client.privileges)]]));
    connection.send(codec.event(Type.showAgreement, [[Field.noAgreement, 1]]));
  };
  if (hasNick) await enter(client, request, welcome);
  else welcome();
}

function listenerFor(client: Client, nick: string | undefined, welcome?: () => void): LobbyListener {
  const { connection, hotline } = client;
  return {
    entered(lobby) {
      const ids = hotline.ids.open((userId) => lobby.person(userId) !== undefined);
      client.state = { stage: 'present', lobby, ids, nick };
      client.knocking = undefined;
      welcome?.();
    },
    arrived: (person) => connection.send(hotline.encodeChange(person)),
    changed: (person) => connection.send(hotline.encodeChange(person)),
    departed: (person) => connection.send(hotline.encodeDeparture(person)),
    said(event) {
      if (client.state.stage === 'present') connection.send(hotline.encodeChat(event, client.state.lobby));
    },
    told(entry, delivery) {
      if (client.state.stage === 'present') deliver(client, client.state.lobby, entry.message, delivery);
    },
  };
}

async function takeSeat(client: Client, profile?: Transaction, welcome?: () => void): Promise<void> {
  const { state, connection } = client;
  const { edge, codec } = client.hotline;
  if (state.stage !== 'authenticated') throw new Refusal('forbidden', 'Log in first');
  const nick = profile && nickIn(codec, profile);
  const identity = state.account ? { account: state.account } : { guest: nick ?? GUEST, numberIfTaken: true };
  const session = await edge.signIn(connection, identity, { status: statusIn(profile, ONLINE) });
  await edge.enterLobby(session, edge.settings.room, listenerFor(client, nick, welcome));
}

/** Shows the user to everyone as `profile` describes them. `welcome` runs before the client hears anything else. */
export function enter(client: Client, profile?: Transaction, welcome?: () => void): Promise<void> {
  return orTurnAway(client, takeSeat(client, profile, welcome));
}

export const loginHandlers: Handler[] = [
  {
    type: Type.login,
    needs: 'handshake',
    handle(client, request) {
      if (client.state.stage !== 'greeted') throw new Refusal('conflict', 'You are logged in already');
      return orTurnAway(client, logIn(client, request));
    },
  },
  {
    type: Type.agreed,
    needs: 'login',
    handle(client, request) {
      const answer = (): void => client.reply(request);
      if (client.state.stage === 'present') return changeProfile(client, request, client.state).then(answer);
      client.knocking = request;
      return enter(client, request, answer);
    },
  },
  {
    type: Type.setUserInfo,
    needs: 'login',
    unanswered: true,
    handle: (client, request) =>
      client.state.stage === 'present' ? changeProfile(client, request, client.state) : enter(client, request),
  },
  { type: Type.keepAlive, needs: 'login', handle: (client, request) => client.reply(request) },
];
