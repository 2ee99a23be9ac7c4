// Keeps this server listed: on its own tracker, and on the outside ones that the operator named.

import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { isIPv4 } from 'node:net';
import { keepListed } from '@partyline/edge-kit';
import { rooms } from '@partyline/model';
import { errorText, isLoopback } from '@partyline/runtime';
import type { Hotline } from '../client.ts';
import { encodeRegistration, NETWORK, parseTrackerAddress } from './codec.ts';

const REPEAT_MS = 300_000;

async function countUsers({ edge }: Hotline): Promise<number> {
  return (await edge.bus.request(rooms.find, { name: edge.settings.room }))?.occupantCount ?? 0;
}

function registerOutside(hotline: Hotline, port: number): void {
  const { edge, codec } = hotline;
  const { runtime, settings } = edge;
  const { serverName, host } = runtime.settings;
  const fit = (text: string): Buffer => codec.fit(text, 255);
  // Every process derives the same id, so that a tracker lists a cluster once.
  const passId = createHash('sha256').update(`${serverName} ${port}`).digest().readUInt32BE();
  const own = { port, passId, name: fit(serverName), description: fit(settings.description) };

  const socket = createSocket('udp4').on('error', (error) =>
    runtime.log.warn(`no tracker can be reached: ${errorText(error)}`),
  );
  // A tracker lists the address that the datagram came from.
  socket.bind({ address: isIPv4(host) && !isLoopback(host) ? host : undefined });
  runtime.onStop(() => socket.close());

  runtime.every(REPEAT_MS, 'registering with trackers', async () => {
    const userCount = await countUsers(hotline);
    for (const tracker of settings.trackers.flatMap((text) => parseTrackerAddress(text) ?? [])) {
      const login = tracker.login === undefined ? undefined : fit(tracker.login);
      const datagram = encodeRegistration({ ...own, userCount, login, password: fit(tracker.password) });
      socket.send(datagram, tracker.port, tracker.host, (error) => {
        if (error) runtime.log.warn(`cannot register with the tracker ${tracker.host}: ${errorText(error)}`);
      });
    }
  })();
}

export function keepRegistered(hotline: Hotline, port: number): void {
  const { runtime, settings } = hotline.edge;
  const listing = { network: NETWORK, port, name: runtime.settings.serverName, description: settings.description };
  if (settings.tracker) keepListed(runtime, async () => ({ ...listing, userCount: await countUsers(hotline) }));
  if (settings.trackers.length > 0) registerOutside(hotline, port);
}
