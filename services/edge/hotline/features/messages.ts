// Private messages.

import { type Delivery, type Lobby, malformed } from '@partyline/edge-kit';
import { type Message, Refusal } from '@partyline/model';
import type { Client, Handler, Presence } from '../client.ts';
import type { Fields } from '../codec.ts';
import { integerIn, type Transaction } from '../framing.ts';
import { messageExtras } from '../native.ts';
import { Field, Type } from '../numbers.ts';

const USER_MESSAGE = 1;

export function deliver({ hotline, connection }: Client, lobby: Lobby, message: Message, { done }: Delivery): void {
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

function send(client: Client, request: Transaction, { lobby, ids }: Presence): void {
  const { codec } = client.hotline;
  const id = integerIn(request, Field.userId);
  const text = codec.textIn(request, Field.data);
  if (id === undefined) throw malformed('A message needs a user to go to');
  if (!text) throw new Refusal('invalid', 'A message cannot be empty');
  const options = integerIn(request, Field.options) ?? USER_MESSAGE;
  const quote = codec.textIn(request, Field.quote);
  const native = quote || options !== USER_MESSAGE ? messageExtras.write({ options, quote }) : undefined;
  const answered = lobby.session.tell({ id: ids.userIdFor(id) }, text, native).then(() => client.reply(request));
  client.connection.track(answered, request);
}

export const messageHandlers: Handler[] = [
  { type: Type.sendInstantMessage, needs: 'presence', privilege: 'sendMessages', handle: send },
];
