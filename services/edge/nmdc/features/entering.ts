// Entering the room: what a client is sent at once, and which function shows it each later event.

import type { Lobby, Session } from '@partyline/edge-kit';
import type { Client } from '../client.ts';
import type { Command } from '../codec/index.ts';
import { isOperator } from '../profile.ts';
import type { Relayed } from '../relay.ts';
import { showAddresses, showAddressOf } from './addresses.ts';
import { showChat, showPrivateMessage } from './chat.ts';
import { showConnectionRequest } from './connections.ts';
import { showTopic } from './hub-info.ts';
import { showMenus } from './menus.ts';
import { showResult } from './search.ts';
import { sendUserList, showArrival, showChange, showDeparture } from './user-list.ts';

export async function enterHub(client: Client, session: Session, command: Command): Promise<void> {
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

function welcome(client: Client, lobby: Lobby, command: Command): void {
  const { connection, hub } = client;
  client.become({ stage: 'online', lobby });
  const { topic } = lobby.seat.room;
  if (topic?.text) showTopic(client, topic);
  if (client.supports('FailOver')) client.send({ kind: 'FailOver', addresses: hub.edge.settings.failOver });
  showMenus(client);
  // The list is sent even if it was not asked for, because the client must know the authors of later messages.
  connection.track(sendUserList(client), command);
  connection.track(showAddresses(client), command);
  if (!client.supports('ChatOnly')) followRelayed(client);
}

/** Passes on the search results and connection requests that other clients send to this one. */
function followRelayed(client: Client): void {
  client.lobby.session.onSignal((signal) => {
    // These are dropped rather than queued, so that a crowd of senders cannot get a slow reader disconnected.
    if (signal.kind !== 'native' || client.connection.congested) return;
    const relayed: Relayed = JSON.parse(signal.payload);
    const sender = client.nickOf(signal.from);
    if (relayed.kind === 'result') showResult(client, sender, relayed.result);
    else showConnectionRequest(client, sender, relayed.invitation);
  });
}
