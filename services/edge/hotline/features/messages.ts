// Private messages, and the automatic replies to them.

import { type Delivery, nativePayload } from '@partyline/edge-kit';
import { isRefusal, type Message, Refusal, type User } from '@partyline/model';
import { z } from 'zod';
import type { Client, Handler, InLobby } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';
import { refuses } from './profile.ts';
import { userIdIn } from './user-list.ts';

/** The model has no place for a message's options and quote, so they travel as JSON in its `native.hotline`. */
const messageExtras = nativePayload(
  'hotline',
  z.object({ options: z.uint32().optional(), quote: z.string().optional() }),
  {},
);

// These are the values of a message's options field.
const USER_MESSAGE = 1;
const REFUSED_MESSAGE = 2;
const AUTOMATIC_REPLY = 4;

/**
 * The least time between two automatic replies in a row to one user. Another protocol's automatic reply is not marked
 * as one, and two of them must not answer each other for ever.
 */
const AUTOMATIC_REPLY_INTERVAL_MS = 5000;

const notAcceptingText = ({ name }: User): string => `${name} does not accept private messages`;

function answerAutomatically(
  { hotline }: Client,
  state: InLobby,
  { from, native }: Message,
  text: string,
  options: number,
): void {
  const { userId, at = 0 } = state.lastAutomaticReply ?? {};
  const isAutomatic = (messageExtras.read(native).options ?? USER_MESSAGE) > USER_MESSAGE;
  if (isAutomatic || (userId === from.id && Date.now() - at < AUTOMATIC_REPLY_INTERVAL_MS)) return;
  state.lastAutomaticReply = { userId: from.id, at: Date.now() };
  state.lobby.session
    .tell({ id: from.id }, text, messageExtras.write({ options }))
    .catch((error) => isRefusal(error) || hotline.edge.runtime.report(error, 'an automatic reply'));
}

/**
 * Shows a private message, unless the user refuses them. A refused message is not marked as delivered, so an account
 * finds it at its next login.
 */
export function receive(client: Client, state: InLobby, message: Message, delivery: Delivery): void {
  const { status, user } = state.lobby.session;
  if (delivery.delayed) {
    show(client, state, message, delivery);
  } else if (refuses(status, 'messages')) {
    answerAutomatically(client, state, message, notAcceptingText(user), REFUSED_MESSAGE);
  } else {
    show(client, state, message, delivery);
    if (status?.text) answerAutomatically(client, state, message, status.text, AUTOMATIC_REPLY);
  }
}

function show({ hotline, connection }: Client, { lobby }: InLobby, message: Message, { done }: Delivery): void {
  const { codec, ids } = hotline;
  const author = lobby.person(message.from.id)?.user;
  const id = author && ids.idOf(author);
  if (!author || id === undefined) {
    // If it were shown as from a user, the message would pass for the words of whoever has that name now.
    const prefix = `From ${codec.spell(message.from.name)}, who is not in the user list:\n`;
    connection.send(codec.messages([], message.text, prefix), done);
    return;
  }
  const { options = USER_MESSAGE, quote } = messageExtras.read(message.native);
  const fields: Fields = [
    [Field.userId, id],
    [Field.userName, codec.spell(author.name)],
    [Field.options, options],
    [Field.quote, quote],
  ];
  connection.send(codec.messages(fields, message.text), done);
}

function send(client: Client, request: Transaction, state: InLobby): void {
  const { lobby } = state;
  const { codec } = client.hotline;
  const id = userIdIn(request, state);
  const text = codec.textIn(request, Field.data);
  const reader = lobby.person(id);
  if (reader && refuses(reader.status, 'messages')) throw new Refusal('forbidden', notAcceptingText(reader.user));
  if (!text) throw new Refusal('invalid', 'A message cannot be empty');
  const options = integerIn(request, Field.options) ?? USER_MESSAGE;
  const quote = codec.textIn(request, Field.quote);
  const native = quote || options !== USER_MESSAGE ? messageExtras.write({ options, quote }) : undefined;
  const answered = lobby.session.tell({ id }, text, native).then(() => client.reply(request));
  client.connection.track(answered, request);
}

export const messageHandlers: Handler[] = [{ type: Type.sendInstantMessage, stage: 'inLobby', handle: send }];
