import type { RoomTopic } from '@partyline/model';
import type { Command } from '../codec/index.ts';
import type { NmdcSession } from '../session.ts';

export function showHubName(client: NmdcSession, topic = ''): void {
  const { serverName } = client.hub.edge.runtime.settings;
  client.send({ kind: 'HubName', text: topic ? `${serverName} - ${topic}` : serverName });
}

/** Clients without `HubTopic` show what follows a dash in the hub's name as its topic. */
export function showTopic(client: NmdcSession, { text }: RoomTopic): void {
  if (client.supports('HubTopic')) client.send({ kind: 'HubTopic', text });
  else showHubName(client, text);
}

export function setTopic({ lobby }: NmdcSession, { text }: Command<'SetTopic'>): Promise<void> {
  return lobby.session.inRoom(lobby.seat.room.id, 'setTopic', { text });
}
