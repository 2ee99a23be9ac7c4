// A hub list's pinger logs in like anyone else, and asks what to show about this hub.

import { rooms } from '@partyline/model';
import type { NmdcSession } from '../session.ts';

export async function answerPinger(client: NmdcSession): Promise<void> {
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
