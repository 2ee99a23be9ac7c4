// Sending lines and setting the subject, in the public chat and in private chats.

import { oneLine, type Seat } from '@partyline/edge-kit';
import { type Message, nameKey, Refusal, type User } from '@partyline/model';
import type { Client, Handler, InLobby } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import type { Codec } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';

const ACTION = '/me ';
const ACTION_OPTION = 1;

/**
 * Returns whether this user's action could pass for another occupant's. Nothing marks where the name ends in an action,
 * so `Ann` could act as `Ann Lee`, and the reverse.
 */
function couldBeMistaken(actor: User, seat: Seat): boolean {
  const own = `${nameKey(actor.name)} `;
  return [...seat.occupants.values()].some(({ user }) => {
    const other = `${nameKey(user.name)} `;
    return user.id !== actor.id && (own.startsWith(other) || other.startsWith(own));
  });
}

export function encodeChat(codec: Codec, { from, text }: Message, seat: Seat, chatId?: number): Buffer {
  return text.startsWith(ACTION) && !couldBeMistaken(from, seat)
    ? codec.action(from.name, text.slice(ACTION.length), chatId)
    : codec.speech(from.name, text, chatId);
}

/**
 * Returns the user's seat in the chat that a request names.
 * COMPAT: most clients leave the chat id out for the public chat, but a zero is also sent for it.
 */
export function seatIn(request: Transaction, { lobby, chats }: InLobby): Seat {
  const chatId = integerIn(request, Field.chatId);
  const seat = chatId ? chats?.get(chatId)?.seat : lobby.seat;
  if (!seat) throw new Refusal('not-found', 'You are not in that chat');
  return seat;
}

function say({ hotline, connection }: Client, request: Transaction, state: InLobby): void {
  const seat = seatIn(request, state);
  const text = hotline.codec.textIn(request, Field.data) ?? '';
  if (text.trim() === '') return;
  const isAction = integerIn(request, Field.chatOptions) === ACTION_OPTION;
  connection.track(seat.say(isAction ? ACTION + text : text), request);
}

function setSubject({ hotline }: Client, request: Transaction, state: InLobby): Promise<void> {
  const text = oneLine(hotline.codec.textIn(request, Field.subject) ?? '');
  return state.lobby.session.inRoom(seatIn(request, state).room.id, 'setTopic', { text });
}

export const chatHandlers: Handler[] = [
  { type: Type.sendChat, stage: 'inLobby', noReply: true, handle: say },
  { type: Type.setChatSubject, stage: 'inLobby', noReply: true, handle: setSubject },
];
