// An old client gives its nick with its login. A new one gives it when it accepts the agreement.

import { accounts, Refusal, type User, welcome } from '@partyline/model';
import type { Client, Handler } from '../client.ts';
import { bytesIn, integerIn, type Transaction } from '../codec/framing.ts';
import { MAX_U16 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';
import { accessBitmap } from '../codec/privileges.ts';
import { showBanner } from './banner.ts';
import { enter, GUEST, orTurnAway } from './entering.ts';
import { changeProfile } from './profile.ts';

const SERVER_VERSION = 190;

export const isGuestLogin = (login: string): boolean => login.toLowerCase() === GUEST;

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
