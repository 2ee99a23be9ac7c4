// Main chat and private messages.

import type { Delivery } from '@partyline/edge-kit';
import { type InboxEntry, Refusal, type RoomEventOf } from '@partyline/model';
import type { Client } from '../client.ts';
import type { Command } from '../codec/index.ts';

export function say({ connection, lobby }: Client, command: Command<'chat'>): void {
  connection.track(lobby.say(command.text), command);
}

/** Sends a direct message. `$MCTo` differs from `$To` only in asking to be shown in the reader's main chat. */
export function tell({ connection, lobby, hub }: Client, command: Command<'To' | 'MCTo'>): void {
  if (command.to === hub.nick) throw new Refusal('unreachable', 'The server reads no messages');
  // An empty message gets no native payload, which would make the core store it although no protocol can show it.
  const native = command.kind === 'MCTo' && command.text !== '' ? { nmdc: command.kind } : undefined;
  connection.track(lobby.session.tell({ name: hub.codec.name(command.to) }, command.text, native), command);
}

/** Shows a line of the main chat, to its author too: a client shows its own line only when the hub sends it back. */
export function showChat(client: Client, event: RoomEventOf<'message'>): void {
  const { from, text } = event.message;
  if (client.is(from)) client.send({ kind: 'chat', from: client.nick, text });
  else client.connection.send(client.hub.encodeChat(event));
}

export function showPrivateMessage(client: Client, { message }: InboxEntry, delivery: Delivery): void {
  const kind = message.native?.nmdc === 'MCTo' && client.supports('MCTo') ? 'MCTo' : 'To';
  client.send({ kind, to: client.nick, from: client.nickOf(message.from), text: message.text }, delivery.done);
}
