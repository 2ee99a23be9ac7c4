// The file library takes part in the network as a client that only uploads. This file wires it together.

import { setTimeout as sleep } from 'node:timers/promises';
import { dial, limitPerAddress, noSecrets, shuttingDown, TokenBucket } from '@partyline/edge-kit';
import { Library } from '@partyline/file-kit';
import { Refusal } from '@partyline/model';
import { isLowId } from '../codec/fields.ts';
import { callbacks, type Server } from '../server.ts';
import { Catalog } from './catalog.ts';
import { UploadQueue, type Waiter } from './queue.ts';
import { Reasks } from './reasks.ts';
import { type LibraryContext, Uploader } from './uploader.ts';

const LISTED_PER_SECOND = 5000;
const LISTED_AT_ONCE = 50_000;

/**
 * Calls a waiting client whose turn has come. One with a high ID is dialled. One with a low ID is asked to dial us,
 * provided that its ID is still logged in from the same address.
 */
async function call(context: LibraryContext, { id, address, port }: Waiter): Promise<void> {
  const { server } = context;
  const { edge } = server;
  const timeoutMs = Math.ceil(edge.settings.dialSeconds * 1000);
  const own = server.identity('library', await server.ownIdTowards({ address, port: server.ports.library }));
  if (isLowId(id)) {
    if ((await server.sharer(id))?.address !== address) return;
    edge.bus.publish(callbacks(id), { id: own.id, port: own.port });
  } else {
    const socket = await dial({ address, port }, AbortSignal.timeout(timeoutMs));
    if (!socket || edge.runtime.stopping) return void socket?.destroy();
    const { localAddress = '', localPort = 0 } = socket;
    const connection = edge.connection(socket, { address, port, localAddress, localPort }, noSecrets);
    connection.start(new Uploader(context, connection, own));
  }
  await sleep(timeoutMs, undefined, { ref: false });
}

export async function serveLibrary(server: Server): Promise<Reasks> {
  const { edge } = server;
  const { runtime } = edge;
  const { slots, queue: places, idleSeconds } = edge.settings;
  const library = new Library(runtime);
  const catalog = new Catalog(edge.bus, library);
  const queue = new UploadQueue({
    slots,
    places,
    placesPerAddress: limitPerAddress(runtime.settings),
    async call(waiter) {
      if (!runtime.stopping) await call(context, waiter).catch((error) => runtime.report(error, 'calling a client'));
    },
  });
  const listed = new TokenBucket(LISTED_PER_SECOND, LISTED_AT_ONCE);
  const mayList = (entries: number): boolean =>
    !runtime.settings.rateLimits || listed.take(Math.min(entries, LISTED_AT_ONCE));
  const context: LibraryContext = { server, library, catalog, queue, uploaders: new Set(), mayList };

  const options = { name: 'ed2k-library', inspect: noSecrets };
  server.ports.library = await edge.listen('libraryPort', options, (connection) => new Uploader(context, connection));
  runtime.every(idleSeconds * 250, 'closing idle connections', async () => {
    queue.dropExpired();
    for (const { connection, activeAt } of context.uploaders) {
      if (performance.now() - activeAt < idleSeconds * 1000) continue;
      connection.close(new Refusal('timeout', `Nothing was asked for or read in ${idleSeconds} seconds`));
    }
  });
  runtime.onStop(() => {
    for (const { connection } of context.uploaders) connection.close(shuttingDown());
  });
  return new Reasks(runtime, catalog, queue);
}
