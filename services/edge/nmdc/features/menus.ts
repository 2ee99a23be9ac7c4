// User commands: items that the hub adds to a client's menus.

import { may } from '@partyline/model';
import type { Client } from '../client.ts';
import type { MenuItem } from '../codec/index.ts';

const WHISPER: MenuItem = {
  title: 'Whisper',
  menus: ['user'],
  commands: '$MCTo: %[nick] $%[mynick] %[line:Message]|',
};
const SET_TOPIC: MenuItem = { title: 'Set topic', menus: ['hub'], commands: '$SetTopic %[line:Topic]|' };
const KICK: MenuItem = {
  title: 'Kick',
  menus: ['user', 'search'],
  commands: '<%[mynick]> %[mynick] is kicking %[nick] because: %[line:Reason]|$Kick %[nick]|',
};
const REDIRECT: MenuItem = {
  title: 'Redirect',
  menus: ['user', 'search'],
  commands: '$OpForceMove $Who:%[nick]$Where:%[line:Address]$Msg:%[line:Reason]|',
};

export function showMenus(client: Client): void {
  if (!client.supports('UserCommand')) return;
  const { lobby, user, isOperator } = client;
  const items = [
    WHISPER,
    (isOperator || lobby.seat.room.config.anyoneSetsTopic) && SET_TOPIC,
    isOperator && KICK,
    may(user, 'kick') && REDIRECT,
  ];
  client.send({ kind: 'UserCommand' });
  for (const item of items) if (item) client.send({ kind: 'UserCommand', item });
}
