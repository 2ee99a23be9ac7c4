// Private messages.

import type { Delivery } from '@partyline/edge-kit';
import { isRefusal, type Message, Refusal, type User } from '@partyline/model';
import type { Client, Handler, Presence } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';
import { messageExtras } from '../native.ts';
import { refuses } from './profile.ts';
import { userIdIn } from './user-list.ts';

const USER_MESSAGE = 1;
const REFUSED_MESSAGE = 2;
const AUTOMATIC_REPLY = 4;
/** Another protocol's automatic reply is not marked as one, and two of them must not go on answering each other. */
const QUIET_MS = 5000;

const refusalBy = ({ name }: User): string => `${name} does not accept private messages`;

function answerAutomatically(
  { hotline }: Client,
  presence: Presence,
  { from, native }: Message,
  text: string,
  options: number,
): void {
  const { userId, at = 0 } = presence.lastAutomaticReply ?? {};
  const isAutomatic = (messageExtras.read(native).options ?? USER_MESSAGE) > USER_MESSAGE;
  if (isAutomatic || (userId === from.id && Date.now() - at < QUIET_MS)) return;
  presence.lastAutomaticReply = { userId: from.id, at: Date.now() };
  presence.lobby.session
    .tell({ id: from.id }, text, messageExtras.write({ options }))
    .catch((error) => isRefusal(error) || hotline.edge.runtime.report(error, 'an automatic reply'));
}

/** A message that is refused is not marked delivered, so an account finds it at its next login. */
export function receive(client: Client, presence: Presence, message: Message, delivery: Delivery): void {
  const { status, user } = presence.lobby.session;
  if (delivery.delayed) {
    show(client, presence, message, delivery);
  } else if (refuses(status, 'messages')) {
    answerAutomatically(client, presence, message, refusalBy(user), REFUSED_MESSAGE);
  } else {
    show(client, presence, message, delivery);
    if (status?.text) answerAutomatically(client, presence, message, status.text, AUTOMATIC_REPLY);
  }
}

function show({ hotline, connection }: Client, { lobby }: Presence, message: Message, { done }: Delivery): void {
  const { codec, ids } = hotline;
  const author = lobby.person(message.from.id)?.user;
  const id = author && ids.idOf(author);
  if (!author || id === undefined) {
    // Shown as from a user, it would pass for the words of whoever has that name now.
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

function send(client: Client, request: Transaction, presence: Presence): void {
  const { lobby } = presence;
  const { codec } = client.hotline;
  const id = userIdIn(request, presence);
  const text = codec.textIn(request, Field.data);
  const reader = lobby.person(id);
  if (reader && refuses(reader.status, 'messages')) throw new Refusal('forbidden', refusalBy(reader.user));
  if (!text) throw new Refusal('invalid', 'A message cannot be empty');
  const options = integerIn(request, Field.options) ?? USER_MESSAGE;
  const quote = codec.textIn(request, Field.quote);
  const native = quote || options !== USER_MESSAGE ? messageExtras.write({ options, quote }) : undefined;
  const answered = lobby.session.tell({ id }, text, native).then(() => client.reply(request));
  client.connection.track(answered, request);
}

export const messageHandlers: Handler[] = [{ type: Type.sendInstantMessage, needs: 'presence', handle: send }];
