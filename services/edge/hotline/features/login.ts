// An old client gives its nick with its login. A new one gives it when it accepts the agreement.

import { type LobbyListener, oneLine } from '@partyline/edge-kit';
import {
  accounts,
  isRefusal,
  ONLINE,
  Refusal,
  SERVER_NAME,
  SERVER_USER,
  type Signal,
  type User,
  welcome,
} from '@partyline/model';
import type { Client, Handler, Presence } from '../client.ts';
import { bytesIn, integerIn, type Transaction } from '../framing.ts';
import { MAX_U16 } from '../layouts.ts';
import { Field, Type } from '../numbers.ts';
import { accessBitmap } from '../privileges.ts';
import { showBanner } from './banner.ts';
import { receive } from './messages.ts';
import { receiveInvitation, receiveRefusal } from './private-chats.ts';
import { changeProfile, nickIn, statusIn } from './profile.ts';

export const GUEST = 'guest';
const SERVER_VERSION = 190;

export const isGuestLogin = (login: string): boolean => login.toLowerCase() === GUEST;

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
  const isGuest = login === '' || (isGuestLogin(login) && password === '');
  if (!isGuest) return (await edge.authenticate(connection, login, { scheme: 'password', password })).user;
  // The accounts service would say so too, but only once the nick is known.
  if (!edge.runtime.settings.guests) throw new Refusal('forbidden', 'This server admits only people with an account');
  return undefined;
}

async function logIn(client: Client, request: Transaction): Promise<void> {
  const { edge, codec } = client.hotline;
  client.knocking = request;
  client.version = integerIn(request, Field.version);
  const hasNick = bytesIn(request, Field.userName) !== undefined;
  const isOld = hasNick && client.version === undefined;
  const account = await findAccount(client, request);
  const [rights, { agreement, banner }] = await Promise.all([
    edge.bus.request(accounts.rights, account ?? { role: 'guest' }),
    edge.bus.request(welcome.get, null),
  ]);
  client.state = { stage: 'authenticated', account, rights };

  const answer = (): void => {
    client.knocking = undefined;
    client.reply(request, [
      [Field.version, SERVER_VERSION],
      [Field.bannerId, 0],
      [Field.serverName, edge.runtime.settings.serverName],
    ]);
    if (!isOld) client.emit(Type.userAccess, [[Field.access, accessBitmap(rights)]]);
    if (agreement && !rights.includes('skipAgreement')) {
      client.connection.waitForPerson();
      client.emit(Type.showAgreement, [[Field.data, codec.fit(agreement, MAX_U16)]]);
    } else if (!isOld) {
      client.emit(Type.showAgreement, [[Field.noAgreement, 1]]);
    }
  };
  if (hasNick) {
    await enter(client, request, answer);
    showBanner(client, banner);
  } else {
    answer();
  }
}

async function agree(client: Client, request: Transaction): Promise<void> {
  const answer = (): void => client.reply(request);
  if (client.state.stage === 'present') return changeProfile(client, request, client.state).then(answer);
  client.knocking = request;
  const { banner } = await client.hotline.edge.bus.request(welcome.get, null);
  await enter(client, request, answer);
  showBanner(client, banner);
}

function onSignal(client: Client, presence: Presence, signal: Signal): void {
  if (signal.kind === 'invitation') receiveInvitation(client, presence, signal);
  else if (signal.kind === 'invitation-declined') receiveRefusal(client, presence, signal);
  else if (signal.kind === 'native' && signal.from.id === SERVER_USER.id) client.warn(signal.payload);
}

function listenerFor(client: Client, nick: string | undefined, answer?: () => void): LobbyListener {
  const { connection, hotline } = client;
  let presence: Presence;
  const isListed = (userId: string): boolean =>
    presence.lobby.person(userId) !== undefined ||
    [...(presence.chats?.values() ?? [])].some(({ seat }) => seat?.occupants.has(userId));
  return {
    entered(lobby) {
      presence = { stage: 'present', lobby, ids: hotline.ids.open(isListed), nick, activeAt: Date.now(), idle: false };
      client.state = presence;
      client.knocking = undefined;
      hotline.present.set(client, presence);
      lobby.session.onSignal((signal) => onSignal(client, presence, signal));
      answer?.();
    },
    arrived: (person) => connection.send(hotline.encodeChange(person)),
    changed: (person) => connection.send(hotline.encodeChange(person)),
    departed: (person) => connection.send(hotline.encodeDeparture(person)),
    said: (event) => connection.send(hotline.encodeChat(event, presence.lobby)),
    topic: ({ text }) => connection.send(hotline.codec.speech(SERVER_NAME, `The topic is now: ${oneLine(text)}`)),
    told: (entry, delivery) => receive(client, presence, entry.message, delivery),
  };
}

async function takeSeat(client: Client, profile?: Transaction, answer?: () => void): Promise<void> {
  const { state, connection } = client;
  const { edge, codec } = client.hotline;
  if (state.stage !== 'authenticated') throw new Refusal('forbidden', 'Log in first');
  const nick = profile && nickIn(codec, profile);
  const guest = (state.rights.includes('useAnyName') && nick) || GUEST;
  const identity = state.account ? { account: state.account } : { guest, numberIfTaken: true };
  const session = await edge.signIn(connection, identity, { status: statusIn(codec, profile, ONLINE) });
  await edge.enterLobby(session, edge.settings.room, listenerFor(client, nick, answer));
}

/** Shows the user to everyone as `profile` describes them. `answer` runs before the client hears anything else. */
export function enter(client: Client, profile?: Transaction, answer?: () => void): Promise<void> {
  return orTurnAway(client, takeSeat(client, profile, answer));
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
  { type: Type.agreed, needs: 'login', handle: agree },
  {
    type: Type.setUserInfo,
    needs: 'login',
    unanswered: true,
    handle: (client, request) =>
      client.state.stage === 'present' ? changeProfile(client, request, client.state) : enter(client, request),
  },
  { type: Type.keepAlive, needs: 'login', handle: (client, request) => client.reply(request) },
];
