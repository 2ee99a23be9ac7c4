// Opens the library's transfer connections. It dials active clients, and listens on a port for passive ones.

import { lookup } from 'node:dns/promises';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { type Addresses, connects, noSecrets, type Remote, withTlsIfSpoken } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { hostAndPort } from '@partyline/runtime';
import type { Client } from '../client.ts';
import type { Invitation } from '../codec/index.ts';
import { type LibraryContext, Uploader } from './uploader.ts';

const MAX_DIALLED_PER_CLIENT = 4;
const DIAL_MS = 10_000;

export class Connector {
  readonly #dialled = new Map<Socket, Client>();
  #port = 0;

  constructor(private readonly context: LibraryContext) {}

  async listen(): Promise<void> {
    const { edge } = this.context.hub;
    edge.runtime.onStop(() => {
      for (const socket of this.#dialled.keys()) socket.destroy();
    });
    this.#port = await edge.listenForStreams('libraryPort', { name: 'nmdc-library' }, (stream, addresses, refusal) => {
      this.#accept(stream, addresses, refusal).catch((error) => {
        edge.runtime.report(error, 'accepting a connection');
        stream.destroy();
      });
    });
  }

  /** COMPAT: ncdc accepts no host name in `$ConnectToMe`, so the name is resolved here. */
  async endpointFor({ hub, connection, addressKind }: Client): Promise<string> {
    const host = hub.edge.publicHost(connection.addresses);
    const found = await lookup(host, { all: true }).catch(() => []);
    const best = found.find(({ family }) => family === addressKind.family) ?? found[0];
    return hostAndPort(best?.address ?? host, this.#port);
  }

  async dial(client: Client, { address, port, tls }: Invitation & Remote): Promise<void> {
    const secureContext = tls ? await client.hub.edge.secureContext() : undefined;
    if ([...this.#dialled.values()].filter((asker) => asker === client).length >= MAX_DIALLED_PER_CLIENT) {
      throw new Refusal('rate-limited', `The library keeps at most ${MAX_DIALLED_PER_CLIENT} connections to one user`);
    }
    const target = { host: address, port };
    // Clients make their own certificates, and NMDC has no way to vouch for one.
    const socket = tls ? connectTls({ ...target, secureContext, rejectUnauthorized: false }) : connect(target);
    this.#dialled.set(socket, client);
    socket.setNoDelay().on('close', () => this.#dialled.delete(socket));
    if (!(await connects(socket, AbortSignal.timeout(DIAL_MS)))) {
      throw new Refusal(
        'unreachable',
        `The library cannot reach you at ${hostAndPort(address, port)}. Try passive mode`,
      );
    }
    this.#start(socket, { ...client.connection.addresses, port }).greet(client.hubAddress);
  }

  /** COMPAT: whatever the specification's example shows, every client speaks first on a connection that it makes. */
  async #accept(stream: Duplex, addresses: Addresses, refusal: Refusal | undefined): Promise<void> {
    const { edge } = this.context.hub;
    const timeoutMs = edge.runtime.settings.limits.loginSeconds * 1000;
    const ready = await withTlsIfSpoken(stream, () => edge.secureContext(), timeoutMs);
    if (ready) this.#start(ready, addresses, refusal);
  }

  #start(stream: Duplex, addresses: Addresses, refusal?: Refusal): Uploader {
    const connection = this.context.hub.edge.connection(stream, addresses, noSecrets);
    const uploader = new Uploader(this.context, connection);
    // Close as soon as the socket does, or the rest of a file would be read for nobody.
    stream.once('close', () => connection.close());
    connection.start(uploader);
    if (refusal) connection.close(refusal);
    return uploader;
  }
}
