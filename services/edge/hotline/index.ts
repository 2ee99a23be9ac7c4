// The Hotline edge: it builds what all clients share, and opens the ports.

import type { Duplex } from 'node:stream';
import {
  type Addresses,
  defineEdge,
  encodeEach,
  encodeOnce,
  type Lobby,
  NumericIds,
  textEncoding,
} from '@partyline/edge-kit';
import { Library } from '@partyline/file-kit';
import { StartupError } from '@partyline/runtime';
import type { Hotline } from './client.ts';
import { Codec } from './codec/index.ts';
import { MAX_U16 } from './codec/layouts.ts';
import { forwardBannerChanges } from './features/banner.ts';
import { forwardNewPosts } from './features/board.ts';
import { encodeChat } from './features/chat.ts';
import { markIdleUsers } from './features/idle.ts';
import { encodeChange, encodeDeparture, encodeEntry } from './features/user-list.ts';
import { inspect } from './inspection.ts';
import { HotlineSession } from './session.ts';
import { settings } from './settings.ts';
import { keepRegistered } from './tracker/register.ts';
import { serveTracker } from './tracker/serve.ts';
import { serveTransfer } from './transfers/port.ts';
import { DownloadQueue } from './transfers/queue.ts';
import { listenForTunnels } from './tunnel/port.ts';

/** Clients find the other ports by adding these numbers to the port that they were given. */
const PORT_STEPS = { transfers: 1, tunnel: 2, 'transfer-tunnel': 3 };

/** Listens on a main port and on those that follow it, and returns the main port's number. */
async function listenAt(hotline: Hotline, setting: 'port' | 'tlsPort', name: string, tls: boolean): Promise<number> {
  const { edge } = hotline;
  const base = edge.settings[setting] ?? 0;
  if (base > MAX_U16 - 3) throw new StartupError(`hotline.${setting} needs three more ports above it.`);
  const beside = (what: keyof typeof PORT_STEPS): { name: string; port: number } => ({
    name: `${name}-${what}`,
    port: base && base + PORT_STEPS[what],
  });
  const transfer = (stream: Duplex, addresses: Addresses): undefined => void serveTransfer(hotline, stream, addresses);

  const options = { name, tls, inspect, hint: 'any Hotline client, as guest' };
  const port = await edge.listen(setting, options, (connection) => new HotlineSession(hotline, connection));
  await edge.listenForStreams(setting, { ...beside('transfers'), tls }, (stream, addresses, refusal) =>
    refusal ? stream.destroy() : transfer(stream, addresses),
  );
  if (tls || !edge.settings.tunnel) return port;

  await listenForTunnels(edge, setting, beside('tunnel'), (stream, addresses) => {
    const connection = edge.connection(stream, addresses, inspect);
    connection.start(new HotlineSession(hotline, connection));
    return connection;
  });
  await listenForTunnels(edge, setting, beside('transfer-tunnel'), transfer);
  return port;
}

export const hotlineEdge = defineEdge({
  name: 'hotline',
  settings,
  async start(edge) {
    const { encoding, tls, tlsPort, tracker, publicPort } = edge.settings;
    const hotline: Hotline = {
      edge,
      codec: new Codec(textEncoding(encoding), (text) => edge.foldLines(text)),
      ids: new NumericIds(MAX_U16),
      library: new Library(edge.runtime),
      downloads: new DownloadQueue(edge),
      clientsInLobby: new Map(),
      encodeChat: encodeOnce(({ message }, lobby: Lobby) => encodeChat(hotline.codec, message, lobby.seat)),
      encodeEntry: encodeEach((person) => encodeEntry(hotline, person)),
      encodeChange: encodeEach((person) => encodeChange(hotline, person)),
      encodeDeparture: encodeOnce((person) => encodeDeparture(hotline, person)),
    };
    forwardNewPosts(hotline);
    forwardBannerChanges(hotline);
    markIdleUsers(hotline);

    const port = await listenAt(hotline, 'port', 'hotline', tls);
    if (tlsPort !== undefined) await listenAt(hotline, 'tlsPort', 'hotline-tls', true);
    if (tracker) await serveTracker(hotline);
    keepRegistered(hotline, publicPort ?? port);
  },
});
