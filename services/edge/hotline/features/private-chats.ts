// Private chats. Each is an ordinary room that is hidden, admits only those invited, and ends when the last one leaves.
//
// A client knows a chat by a 32-bit chat id, which is valid for that connection only. Its entry in `InLobby.chats`
// holds an invitation until the user accepts, and a seat from then on.

import { randomBytes } from 'node:crypto';
import { oneLine, RoomView, removalReason, type Seat, u32 } from '@partyline/edge-kit';
import {
  isRefusal,
  type Occupant,
  Refusal,
  type RoomConfig,
  SERVER_NAME,
  type Signal,
  type User,
} from '@partyline/model';
import type { Client, Handler, InLobby, PrivateChat } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { MAX_U32 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';
import { encodeChat, seatIn } from './chat.ts';
import { refuses } from './profile.ts';
import { encodeEntry, findUserIn, listEntries, userFields } from './user-list.ts';

const PRIVATE: Partial<RoomConfig> = { hidden: true, membersOnly: true, anyoneInvites: true, anyoneSetsTopic: true };
const MAX_INVITATIONS = 32;
const MAX_INVITED_AT_ONCE = 100;

const chatIdIn = (request: Transaction): number => integerIn(request, Field.chatId) ?? 0;
const idField = (chatId: number): Fields[number] => [Field.chatId, u32(chatId)];

/**
 * Returns the client's entry for a room, and adds one if there is none. The chat id is derived from the room's id, so
 * it is the same for everyone unless the client already uses it for another chat.
 */
function chatFor(state: InLobby, roomId: string, roomName?: string): [chatId: number, chat: PrivateChat] {
  state.chats ??= new Map();
  const known = [...state.chats].find(([, chat]) =>
    roomId ? chat.roomId === roomId : chat.invitation?.roomName === roomName,
  );
  if (known) return known;
  let chatId = Number.parseInt(roomId.slice(0, 8), 16) || 1;
  while (state.chats.has(chatId)) chatId = (chatId % MAX_U32) + 1;
  const chat = { roomId };
  state.chats.set(chatId, chat);
  return [chatId, chat];
}

function sayAsServer({ hotline, connection }: Client, chatId: number, text: string): void {
  connection.send(hotline.codec.speech(SERVER_NAME, text, chatId));
}

/** Adds people to the client's main user list. COMPAT: Net::Hotline looks up a chat's members there. */
function introduce({ state }: Client, people: Iterable<Occupant>): void {
  if (state.stage === 'inLobby') for (const { user } of people) state.lobby.introduce(user);
}

function showMember(client: Client, chatId: number, person: Occupant): void {
  introduce(client, [person]);
  const fields = userFields(client.hotline, person);
  if (fields) client.emit(Type.chatUserChanged, [idField(chatId), ...fields]);
}

function showDeparture(client: Client, chatId: number, { user }: Occupant): void {
  const id = client.hotline.ids.idOf(user);
  if (id) client.emit(Type.chatUserLeft, [idField(chatId), [Field.userId, id]]);
}

/** Enters the room of a private chat. `answer` runs before the client is sent anything from the room. */
async function join(
  client: Client,
  state: InLobby,
  [chatId, chat]: [number, PrivateChat],
  answer: (seat: Seat, chatId: number) => void,
): Promise<Seat> {
  const { roomId, invitation } = chat;
  const view = new RoomView({
    entered(seat) {
      chat.roomId = seat.room.id;
      chat.seat = seat;
      chat.invitation = undefined;
      introduce(client, seat.occupants.values());
      answer(seat, chatId);
    },
    arrived: (person) => showMember(client, chatId, person),
    changed: (person) => showMember(client, chatId, person),
    departed: (person) => showDeparture(client, chatId, person),
    said: ({ message }) =>
      chat.seat && client.connection.send(encodeChat(client.hotline.codec, message, chat.seat, chatId)),
    topic: ({ text }) => client.emit(Type.chatSubject, [idField(chatId), [Field.subject, text]]),
    left(event) {
      state.chats?.delete(chatId);
      if (!chat.seat || (event.kind === 'leave' && event.cause === 'left')) return;
      sayAsServer(client, chatId, removalReason(chat.seat.room, event).message);
      if (event.kind === 'leave' && event.last) showDeparture(client, chatId, event.occupant);
    },
  });
  try {
    const room = invitation && !roomId ? { name: invitation.roomName } : { id: roomId };
    return await state.lobby.session.join(room, view, { password: invitation?.password });
  } catch (error) {
    if (!chat.seat) state.chats?.delete(chatId);
    throw error;
  }
}

async function invitedIn(client: Client, request: Transaction, state: InLobby): Promise<User[]> {
  const fields = request.fields.filter(([id]) => id === Field.userId);
  if (fields.length > MAX_INVITED_AT_ONCE) {
    throw new Refusal('too-large', `You can invite at most ${MAX_INVITED_AT_ONCE} users at once`);
  }
  return Promise.all(fields.map((field) => findUserIn(client, { fields: [field] }, state)));
}

async function open(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const { session } = state.lobby;
  const invited = await invitedIn(client, request, state);
  const roomId = await session.createRoom(`chat-${randomBytes(5).toString('hex')}`, { config: PRIVATE });
  const seat = await join(client, state, chatFor(state, roomId), ({ occupants }, chatId) => {
    const own = occupants.get(session.user.id);
    client.reply(request, [idField(chatId), ...((own && userFields(client.hotline, own)) ?? [])]);
  });
  // The request has been answered already, so a refused invitation can only be shown as a warning.
  for (const user of invited)
    await seat.invite(user).catch((error) => (isRefusal(error) ? client.warn(error.message) : Promise.reject(error)));
}

async function invite(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const seat = seatIn(request, state);
  for (const user of await invitedIn(client, request, state)) await seat.invite(user);
}

async function accept(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const chatId = chatIdIn(request);
  const chat = state.chats?.get(chatId);
  if (!chat) throw new Refusal('not-found', 'You have no invitation to that chat');
  const answer = ({ room, occupants }: Seat): void =>
    client.reply(request, [
      [Field.subject, room.topic?.text ?? ''],
      ...listEntries([...occupants.values()], (person) => encodeEntry(client.hotline, person)),
    ]);
  if (chat.seat) answer(chat.seat);
  else await join(client, state, [chatId, chat], answer);
}

function decline({ lobby, chats }: InLobby, chatId: number, reason?: string): void {
  const { roomId = '', invitation } = chats?.get(chatId) ?? {};
  if (!invitation) return;
  chats?.delete(chatId);
  lobby.session.signal(invitation.from.id, {
    kind: 'invitation-declined',
    roomId,
    roomName: invitation.roomName,
    reason,
  });
}

export function receiveInvitation(client: Client, state: InLobby, signal: Signal & { kind: 'invitation' }): void {
  const { ids, codec } = client.hotline;
  const { from, roomId, roomName, password } = signal;
  const [chatId, chat] = chatFor(state, roomId, roomName);
  if (chat.seat) return;
  chat.invitation = { from, roomName, password };
  if (refuses(state.lobby.session.status, 'chats')) {
    decline(state, chatId, 'private chats are switched off');
    return;
  }
  const pending = [...(state.chats ?? [])].filter(([, { invitation }]) => invitation);
  for (const [stale] of pending.slice(0, -MAX_INVITATIONS)) state.chats?.delete(stale);
  state.lobby.introduce(from);
  client.emit(Type.invite, [idField(chatId), [Field.userId, ids.idOf(from)], [Field.userName, codec.spell(from.name)]]);
}

export function receiveDecline(
  client: Client,
  { chats }: InLobby,
  signal: Signal & { kind: 'invitation-declined' },
): void {
  const [chatId] = [...(chats ?? [])].find(([, { roomId, seat }]) => seat && roomId === signal.roomId) ?? [];
  const because = signal.reason ? `: ${oneLine(signal.reason)}` : '';
  if (chatId)
    sayAsServer(client, chatId, `${client.hotline.codec.spell(signal.from.name)} declined the invitation${because}`);
}

export const privateChatHandlers: Handler[] = [
  { type: Type.openChat, stage: 'inLobby', handle: open },
  { type: Type.joinChat, stage: 'inLobby', handle: accept },
  { type: Type.invite, stage: 'inLobby', noReply: true, handle: invite },
  {
    type: Type.declineInvitation,
    stage: 'inLobby',
    noReply: true,
    handle: (_client, request, state) => decline(state, chatIdIn(request)),
  },
  {
    type: Type.leaveChat,
    stage: 'inLobby',
    noReply: true,
    handle: (_client, request, { chats }) => chats?.get(chatIdIn(request))?.seat?.leave(),
  },
];
