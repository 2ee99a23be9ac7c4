import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setImmediate as endOfTick } from 'node:timers/promises';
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
import { inspect } from './inspection.ts';
import { LoginCookies } from './login-cookies.ts';
import { OscarSession } from './session.ts';
import { settings } from './settings.ts';
import { Pairings } from './transfers/pairings.ts';
import { serveProxyClient } from './transfers/proxy.ts';

const INPUT_EVENTS = ['readable', 'end', 'close'];

function waitForInput(stream: Duplex, timeoutMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(done, timeoutMs);
    function done(): void {
      clearTimeout(timer);
      for (const event of INPUT_EVENTS) stream.off(event, done);
      resolve();
    }
    for (const event of INPUT_EVENTS) stream.on(event, done);
  });
}

/** Returns the stream's first byte without consuming it, or undefined if none arrives in time. */
async function firstByte(stream: Duplex, timeoutMs: number): Promise<number | undefined> {
  if (stream.readableLength === 0) await waitForInput(stream, timeoutMs);
  // A busy process runs its timers before it reads its sockets, so a byte may have arrived in time and be unread.
  if (stream.readableLength === 0) await endOfTick();
  const chunk: Buffer | null = stream.read();
  if (chunk) stream.unshift(chunk);
  return chunk?.[0];
}

export const oscarEdge = defineEdge({
  name: 'oscar',
  settings,
  async start(edge) {
    const oscar: Oscar = {
      edge,
      encoding: textEncoding(edge.settings.encoding),
      library: new Library(edge.runtime),
      cookies: new LoginCookies(edge.runtime),
      pairings: new Pairings(edge),
      encodeSaid: encodeOnce(encodeSaid),
    };
    const connections = new Set<Connection>();

    /**
     * Tells a client of the file proxy from a FLAP client, since both use this port. A proxy client always speaks
     * first, while a FLAP client either waits to be greeted or begins with the FLAP mark.
     */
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
