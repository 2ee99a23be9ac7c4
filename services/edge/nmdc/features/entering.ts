// What a client is told on entering the room, and who tells it of each later event.

import type { Lobby, Session } from '@partyline/edge-kit';
import type { Command } from '../codec/index.ts';
import { isOperator } from '../profile.ts';
import { onRelayed } from '../relay.ts';
import type { NmdcSession } from '../session.ts';
import { showAddresses, showAddressOf } from './addresses.ts';
import { showChat, showPrivateMessage } from './chat.ts';
import { showConnectionRequest } from './connections.ts';
import { showMenus } from './menus.ts';
import { showResult } from './search.ts';
import { showTopic } from './topic.ts';
import { sendUserList, showArrival, showChange, showDeparture } from './user-list.ts';

export async function enterHub(client: NmdcSession, session: Session, command: Command): Promise<void> {
  const { edge } = client.hub;
  await edge.enterLobby(session, edge.settings.room, {
    entered: (lobby) => welcome(client, lobby, command),
    arrived(person) {
      showArrival(client, person);
      showAddressOf(client, person);
    },
    changed(person, previous) {
      showChange(client, person, previous);
      if (client.is(person.user) && isOperator(person) !== isOperator(previous)) showMenus(client);
      if (person.user.name !== previous.user.name) showAddressOf(client, person);
    },
    departed: (person) => showDeparture(client, person),
    said: (event) => showChat(client, event),
    told: (entry, delivery) => showPrivateMessage(client, entry, delivery),
    topic: (topic) => showTopic(client, topic),
  });
}

function welcome(client: NmdcSession, lobby: Lobby, command: Command): void {
  const { connection, hub } = client;
  client.become({ stage: 'online', lobby });
  const { topic } = lobby.seat.room;
  if (topic?.text) showTopic(client, topic);
  if (client.supports('FailOver')) client.send({ kind: 'FailOver', addresses: hub.edge.settings.failOver });
  showMenus(client);
  // Asked for or not: a client must know the authors of the messages that follow.
  connection.track(sendUserList(client), command);
  connection.track(showAddresses(client), command);
  onRelayed(client, (relayed, sender) => {
    if (relayed.kind === 'result') showResult(client, sender, relayed.result);
    else showConnectionRequest(client, sender, relayed.invitation);
  });
}
