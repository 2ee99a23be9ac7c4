// The handler table, and the checks that its rows ask for.

import { Refusal, requireRight } from '@partyline/model';
import type { Client, Handler } from './client.ts';
import type { Transaction } from './codec/framing.ts';
import { Type } from './codec/numbers.ts';
import { accountHandlers } from './features/accounts.ts';
import { bannerHandlers } from './features/banner.ts';
import { boardHandlers } from './features/board.ts';
import { chatHandlers } from './features/chat.ts';
import { enter } from './features/entering.ts';
import { fileHandlers } from './features/files.ts';
import { wake } from './features/idle.ts';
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

export function dispatch(client: Client, request: Transaction): void | Promise<void> {
  const { state } = client;
  const again = (): void | Promise<void> => dispatch(client, request);
  const handler = handlers.get(request.type);
  if (!handler) throw new Refusal('unsupported', `This server does not support transaction ${request.type}`);
  if (handler.needs !== 'handshake' && state.stage === 'greeted') throw new Refusal('forbidden', 'Log in first');
  if (state.stage === 'present' && request.type !== Type.keepAlive) {
    state.activeAt = Date.now();
    if (state.idle) return wake(state).then(again);
  }
  if (handler.needs !== 'presence') return handler.handle(client, request);
  // A client that gets going without having given a nick enters under a default one.
  if (state.stage !== 'present') return enter(client).then(again);
  if (handler.right) requireRight(state.lobby.session.user, handler.right);
  return handler.handle(client, request, state);
}
