// What the hub says about itself: its name, its topic, and its description for hub lists.

import { type RoomTopic, rooms } from '@partyline/model';
import type { Client } from '../client.ts';
import type { Command } from '../codec/index.ts';

export function showHubName(client: Client, topic = ''): void {
  const { serverName } = client.hub.edge.runtime.settings;
  client.send({ kind: 'HubName', text: topic ? `${serverName} - ${topic}` : serverName });
}

/** Clients without `HubTopic` show what follows a dash in the hub's name as its topic. */
export function showTopic(client: Client, { text }: RoomTopic): void {
  if (client.supports('HubTopic')) client.send({ kind: 'HubTopic', text });
  else showHubName(client, text);
}

export function setTopic({ lobby }: Client, { text }: Command<'SetTopic'>): Promise<void> {
  return lobby.session.inRoom(lobby.seat.room.id, 'setTopic', { text });
}

/** Answers a hub list's pinger, which logs in like any client and asks what the list should show about this hub. */
export async function answerPinger(client: Client): Promise<void> {
  const { bus, settings, runtime } = client.hub.edge;
  const room = await bus.request(rooms.find, { name: settings.room });
  const hub = {
    name: runtime.settings.serverName,
    address: client.hubAddress,
    description: room?.config.description || (room?.topic?.text ?? ''),
    maxUsers: room?.config.limit ?? null,
    owner: settings.owner,
  };
  client.send({ kind: 'HubINFO', hub });
}
