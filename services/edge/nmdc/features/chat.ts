// Main chat and private messages.

import type { Delivery } from '@partyline/edge-kit';
import { type InboxEntry, Refusal, type RoomEventOf } from '@partyline/model';
import type { Command } from '../codec/index.ts';
import type { NmdcSession } from '../session.ts';

export function say({ connection, lobby }: NmdcSession, command: Command<'chat'>): void {
  connection.track(lobby.say(command.text), command);
}

/** `$MCTo` is a private message too, which asks to be shown in its reader's main chat. */
export function tell({ connection, lobby, hub }: NmdcSession, command: Command<'To' | 'MCTo'>): void {
  if (command.to === hub.nick) throw new Refusal('unreachable', 'The server reads no messages');
  // With a payload, an empty message would be stored although no protocol can show it.
  const native = command.kind === 'MCTo' && command.text !== '' ? { nmdc: command.kind } : undefined;
  connection.track(lobby.session.tell({ name: hub.codec.name(command.to) }, command.text, native), command);
}

/** Its author gets it too: a client shows its own line only when the hub sends it back. */
export function showChat(client: NmdcSession, event: RoomEventOf<'message'>): void {
  const { from, text } = event.message;
  if (client.is(from)) client.send({ kind: 'chat', from: client.nick, text });
  else client.connection.send(client.hub.encodeChat(event));
}

export function showPrivateMessage(client: NmdcSession, { message }: InboxEntry, delivery: Delivery): void {
  const kind = message.native?.nmdc === 'MCTo' && client.supports('MCTo') ? 'MCTo' : 'To';
  client.send({ kind, to: client.nick, from: client.nickOf(message.from), text: message.text }, delivery.done);
}
