// Public chat.

import type { Lobby } from '@partyline/edge-kit';
import { type Message, nameKey, Refusal, type User } from '@partyline/model';
import type { Client, Handler, Presence } from '../client.ts';
import type { Codec } from '../codec.ts';
import { integerIn, type Transaction } from '../framing.ts';
import { Field, Type } from '../numbers.ts';

const ACTION = '/me ';
const ACTION_OPTION = 1;

/** Nothing marks where the name ends in an action, so `Ann` could act as `Ann Lee`, and the reverse. */
function couldBeMistaken(actor: User, lobby: Lobby): boolean {
  const own = `${nameKey(actor.name)} `;
  return [...lobby.seat.occupants.values()].some(({ user }) => {
    const other = `${nameKey(user.name)} `;
    return user.id !== actor.id && (own.startsWith(other) || other.startsWith(own));
  });
}

export function encodeChat(codec: Codec, { from, text }: Message, lobby: Lobby): Buffer {
  return text.startsWith(ACTION) && !couldBeMistaken(from, lobby)
    ? codec.action(from.name, text.slice(ACTION.length))
    : codec.speech(from.name, text);
}

function say({ hotline, connection }: Client, request: Transaction, { lobby }: Presence): void {
  // COMPAT: one client names the public chat with a zero, where others leave the field out.
  if (integerIn(request, Field.chatId)) throw new Refusal('not-found', 'You are not in that chat');
  const text = hotline.codec.textIn(request, Field.data) ?? '';
  if (text.trim() === '') return;
  const isAction = integerIn(request, Field.chatOptions) === ACTION_OPTION;
  connection.track(lobby.say(isAction ? ACTION + text : text), request);
}

export const chatHandlers: Handler[] = [
  { type: Type.sendChat, needs: 'presence', privilege: 'sendChat', unanswered: true, handle: say },
];
