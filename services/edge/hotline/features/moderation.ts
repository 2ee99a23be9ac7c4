// User information, kicks, bans and broadcasts.

import { randomUUID } from 'node:crypto';
import { oneLine } from '@partyline/edge-kit';
import { accounts, may, presence, Refusal } from '@partyline/model';
import type { Client, Handler, InLobby } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import { Field, Type } from '../codec/numbers.ts';
import { findUserIn, userIdIn } from './user-list.ts';

const TEMPORARY_BAN = 1;
const PERMANENT_BAN = 2;
const SESSIONS_SHOWN = 20;

async function describeUser(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const { edge, codec } = client.hotline;
  const { lobby } = state;
  const user = await findUserIn(client, request, state);
  const rows = [
    ['Name', codec.spell(user.name)],
    ['Role', user.role],
  ];
  const person = lobby.seat.occupants.get(user.id);
  if (person) {
    const { availability, text } = person.status;
    rows.push(['Protocol', person.protocol], ['Status', text ? `${availability}: ${oneLine(text)}` : availability]);
  }
  // Addresses are shown only to those who might have to ban them.
  if (may(lobby.session.user, 'kick')) {
    const { items } = await edge.bus.request(presence.list, {
      userIds: [user.id],
      mainOnly: true,
      limit: SESSIONS_SHOWN,
    });
    for (const { address, protocol } of items) rows.push(['Address', `${address} (${protocol})`]);
  }
  client.reply(request, [
    [Field.userName, codec.spell(user.name)],
    [Field.data, rows.map(([label, value]) => `${label}:`.padEnd(10) + value).join('\n')],
  ]);
}

async function kick(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const { bus, settings } = client.hotline.edge;
  const option = integerIn(request, Field.options);
  const until = option === TEMPORARY_BAN ? Date.now() + settings.banMinutes * 60_000 : undefined;
  const ban = option === TEMPORARY_BAN || option === PERMANENT_BAN ? { id: randomUUID(), until } : undefined;
  await bus.request(accounts.kick, { actor: state.lobby.session.user, userId: userIdIn(request, state), ban });
  client.reply(request);
}

function broadcast(client: Client, request: Transaction): void {
  const { edge, codec } = client.hotline;
  const text = codec.textIn(request, Field.data);
  if (!text?.trim()) throw new Refusal('invalid', 'A broadcast cannot be empty');
  edge.bus.publish(presence.notices, { text });
  client.reply(request);
}

export const moderationHandlers: Handler[] = [
  { type: Type.getUserInfo, stage: 'inLobby', right: 'seeUserInfo', handle: describeUser },
  { type: Type.kick, stage: 'inLobby', handle: kick },
  { type: Type.broadcast, stage: 'inLobby', right: 'broadcast', handle: broadcast },
];
