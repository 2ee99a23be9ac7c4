// Logging in. A client from before version 1.5 gives its nick with its login, and enters the public chat at once. A
// newer one gives its nick, and enters, when it accepts the agreement.

import { accounts, Refusal, type User, welcome } from '@partyline/model';
import type { Client, Handler, State } from '../client.ts';
import { bytesIn, integerIn, type Transaction } from '../codec/framing.ts';
import { MAX_U16 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';
import { accessBitmap } from '../codec/privileges.ts';
import { showBanner } from './banner.ts';
import { closeOnRefusal, enterLobby, GUEST } from './lobby.ts';
import { changeProfile } from './profile.ts';

const SERVER_VERSION = 190;

export const isGuestLogin = (login: string): boolean => login.toLowerCase() === GUEST;

async function findAccount({ hotline, connection }: Client, request: Transaction): Promise<User | undefined> {
  const { edge, codec } = hotline;
  const login = codec.invertedTextIn(request, Field.login);
  const password = codec.invertedTextIn(request, Field.password);
  const isGuest = login === '' || (isGuestLogin(login) && password === '');
  if (!isGuest) return (await edge.authenticate(connection, login, { scheme: 'password', password })).user;
  // The accounts service would refuse a guest too, but only later, once the nick is known.
  if (!edge.runtime.settings.guests) throw new Refusal('forbidden', 'This server admits only people with an account');
  return undefined;
}

async function logIn(client: Client, request: Transaction): Promise<void> {
  const { edge, codec } = client.hotline;
  client.moveTo({ stage: 'greeted', pendingRequest: request });
  client.version = integerIn(request, Field.version);
  const hasNick = bytesIn(request, Field.userName) !== undefined;
  const isOld = hasNick && client.version === undefined;
  const account = await findAccount(client, request);
  const [rights, { agreement, banner }] = await Promise.all([
    edge.bus.request(accounts.rights, account ?? { role: 'guest' }),
    edge.bus.request(welcome.get, null),
  ]);
  // A login with a nick is answered only once the user is in the lobby. Any other is answered at once.
  client.moveTo({ stage: 'authenticated', account, rights, pendingRequest: hasNick ? request : undefined });

  const answer = (): void => {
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
    await enterLobby(client, request, answer);
    showBanner(client, banner);
  } else {
    answer();
  }
}

async function agree(client: Client, request: Transaction, state: State): Promise<void> {
  const answer = (): void => client.reply(request);
  if (state.stage === 'inLobby') return changeProfile(client, request, state).then(answer);
  if (state.stage === 'authenticated') client.moveTo({ ...state, pendingRequest: request });
  const { banner } = await client.hotline.edge.bus.request(welcome.get, null);
  await enterLobby(client, request, answer);
  showBanner(client, banner);
}

function setUserInfo(client: Client, request: Transaction, state: State): Promise<void> {
  return state.stage === 'inLobby' ? changeProfile(client, request, state) : enterLobby(client, request);
}

const LOGGED_IN = ['authenticated', 'inLobby'] as const;

export const loginHandlers: Handler[] = [
  { type: Type.login, stage: 'greeted', handle: (client, request) => closeOnRefusal(client, logIn(client, request)) },
  { type: Type.agreed, stage: LOGGED_IN, handle: agree },
  { type: Type.setUserInfo, stage: LOGGED_IN, noReply: true, handle: setUserInfo },
  { type: Type.keepAlive, stage: LOGGED_IN, handle: (client: Client, request: Transaction) => client.reply(request) },
];
