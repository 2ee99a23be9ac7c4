// The handler table, and the checks that its rows ask for.

import { Refusal } from '@partyline/model';
import type { Client, Handler } from './client.ts';
import { chatHandlers } from './features/chat.ts';
import { enter, loginHandlers } from './features/login.ts';
import { messageHandlers } from './features/messages.ts';
import { userListHandlers } from './features/user-list.ts';
import type { Transaction } from './framing.ts';

const rows = [...loginHandlers, ...userListHandlers, ...chatHandlers, ...messageHandlers];

export const handlers: ReadonlyMap<number, Handler> = new Map(rows.map((row) => [row.type, row]));

export function dispatch(client: Client, request: Transaction): void | Promise<void> {
  const { state } = client;
  const handler = handlers.get(request.type);
  if (!handler) throw new Refusal('unsupported', `This server does not support transaction ${request.type}`);
  if (handler.needs !== 'handshake' && state.stage === 'greeted') throw new Refusal('forbidden', 'Log in first');
  if (handler.privilege && !client.privileges.has(handler.privilege)) {
    throw new Refusal('forbidden', 'You are not allowed to do that');
  }
  if (handler.needs !== 'presence') return handler.handle(client, request);
  if (state.stage === 'present') return handler.handle(client, request, state);
  // A client that gets going without having given a nick enters under a default one.
  return enter(client).then(() => dispatch(client, request));
}
