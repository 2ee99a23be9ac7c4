// The handler table, and the checks that its rows ask for.

import { admit } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import type { Client, Handler } from './client.ts';
import type { Transaction } from './codec/framing.ts';
import { Type } from './codec/numbers.ts';
import { accountHandlers } from './features/accounts.ts';
import { bannerHandlers } from './features/banner.ts';
import { boardHandlers } from './features/board.ts';
import { chatHandlers } from './features/chat.ts';
import { fileHandlers } from './features/files.ts';
import { markActive } from './features/idle.ts';
import { enterLobby } from './features/lobby.ts';
import { loginHandlers } from './features/login.ts';
import { messageHandlers } from './features/messages.ts';
import { moderationHandlers } from './features/moderation.ts';
import { newsHandlers } from './features/news.ts';
import { privateChatHandlers } from './features/private-chats.ts';
import { transferHandlers } from './features/transfers.ts';
import { userListHandlers } from './features/user-list.ts';

const rows = [
  loginHandlers,
  bannerHandlers,
  userListHandlers,
  chatHandlers,
  privateChatHandlers,
  messageHandlers,
  boardHandlers,
  newsHandlers,
  fileHandlers,
  transferHandlers,
  accountHandlers,
  moderationHandlers,
].flat();

export const handlers: ReadonlyMap<number, Handler> = new Map(rows.map((row) => [row.type, row]));

const notLoggedIn = (): Refusal => new Refusal('forbidden', 'Log in first');
const loggedInAlready = (): Refusal => new Refusal('conflict', 'You are logged in already');

export function dispatch(client: Client, request: Transaction): void | Promise<void> {
  const { state } = client;
  const retry = (): void | Promise<void> => dispatch(client, request);
  const handler = handlers.get(request.type);
  if (!handler) throw new Refusal('unsupported', `This server does not support transaction ${request.type}`);
  if (state.stage === 'inLobby' && request.type !== Type.keepAlive) {
    state.activeAt = Date.now();
    if (state.idle) return markActive(state).then(retry);
  }
  // A client that starts work without having given a nick enters as `guest`, or under its account's name.
  if (state.stage === 'authenticated' && handler.stage === 'inLobby') return enterLobby(client).then(retry);

  const user = state.stage === 'inLobby' ? state.lobby.session.user : undefined;
  // Once the client has logged in, the only request that can be out of turn is a second login.
  const outOfTurn = state.stage === 'greeted' ? notLoggedIn : loggedInAlready;
  return admit(handler, { state, user, outOfTurn })(client, request, state);
}
