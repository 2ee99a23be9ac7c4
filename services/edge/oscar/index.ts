import type { Socket } from 'node:net';
import {
  type Addresses,
  ByteStream,
  type Connection,
  defineEdge,
  encodeOnce,
  shuttingDown,
  textEncoding,
} from '@partyline/edge-kit';
import { Library } from '@partyline/file-kit';
import type { Refusal } from '@partyline/model';
import { plainAddress } from '@partyline/runtime';
import type { Oscar } from './client.ts';
import { FLAP_MARK } from './codec/flap.ts';
import { encodeSaid } from './features/room.ts';
import { firstByte } from './first-byte.ts';
import { inspect } from './inspection.ts';
import { Passes } from './passes.ts';
import { OscarSession } from './session.ts';
import { settings } from './settings.ts';
import { Meetings } from './transfers/meetings.ts';
import { serveProxyClient } from './transfers/proxy.ts';

export const oscarEdge = defineEdge({
  name: 'oscar',
  settings,
  async start(edge) {
    const oscar: Oscar = {
      edge,
      encoding: textEncoding(edge.settings.encoding),
      library: new Library(edge.runtime),
      passes: new Passes(edge.runtime),
      meetings: new Meetings(edge),
      encodeSaid: encodeOnce(encodeSaid),
    };
    const connections = new Set<Connection>();

    /** A proxy client speaks first, while most other clients wait to be greeted. */
    async function receive(socket: Socket, addresses: Addresses, refusal: Refusal | undefined): Promise<void> {
      const ownAddress = plainAddress(socket.localAddress ?? addresses.localAddress);
      const first = await firstByte(socket, edge.settings.greetingMs);
      if (!socket.readable) return void socket.destroy();
      if (first !== undefined && first !== FLAP_MARK) {
        return serveProxyClient(oscar, new ByteStream(socket), { ...addresses, ownAddress }, refusal);
      }
      const connection = edge.connection(socket, addresses, inspect);
      connections.add(connection);
      socket.on('close', () => connections.delete(connection));
      connection.start(new OscarSession(oscar, connection, ownAddress));
      if (refusal) connection.close(refusal);
    }

    await edge.listenForStreams(
      'port',
      { hint: 'AIM 2 to 5, or Pidgin 2.13' },
      (stream, addresses, refusal) => {
        receive(stream as Socket, addresses, refusal).catch((error) => {
          edge.runtime.report(error, 'an OSCAR connection');
          stream.destroy();
        });
      },
      () => {
        for (const connection of connections) connection.close(shuttingDown());
      },
    );
  },
});
