// The file library as a user of the hub. It wires together the catalog, the slots and the transfer connections.

import { createSocket } from 'node:dgram';
import { noSecrets, type Remote, sharePerAddress } from '@partyline/edge-kit';
import { Library, OfferedFiles } from '@partyline/file-kit';
import type { Client, LibraryBot } from '../client.ts';
import type { Invitation, Query, SearchResult } from '../codec/index.ts';
import { showResult } from '../features/search.ts';
import type { Hub } from '../hub.ts';
import { Catalog } from './catalog.ts';
import { Connector } from './connector.ts';
import { Slots } from './uploader.ts';

const RESULTS = { active: 10, passive: 5 };

export class LibraryUser implements LibraryBot {
  readonly #connector: Connector;
  readonly #catalog: Catalog;
  readonly #slots: Slots;
  #announcedBytes = 0;

  constructor(
    private readonly hub: Hub,
    private readonly online: ReadonlySet<Client>,
  ) {
    const library = new Library(hub.edge.runtime);
    this.#catalog = new Catalog(library);
    const { librarySlots } = hub.edge.settings;
    this.#slots = new Slots(librarySlots, sharePerAddress(hub.edge.runtime.settings, librarySlots));
    this.#connector = new Connector({ hub, catalog: this.#catalog, slots: this.#slots });
    OfferedFiles.follow(library, 'sharing the library on NMDC', {
      changed: (removed, added) => this.#catalog.apply(removed, added),
      settled: () => this.#announceSize(),
    });
  }

  listen(): Promise<void> {
    return this.#connector.listen();
  }

  dial(client: Client, invitation: Invitation & Remote): Promise<void> {
    return this.#connector.dial(client, invitation);
  }

  endpointFor(client: Client): Promise<string> {
    return this.#connector.endpointFor(client);
  }

  encodeInfo(reader: Client): Buffer {
    const info = {
      description: 'The file library',
      connection: 'LAN(T3)',
      away: false,
      share: { bytes: this.#catalog.sharedBytes, slots: this.#slots.total },
      family: reader.supports('IP64') ? reader.addressKind.family : undefined,
    };
    return this.hub.codec.encode({ kind: 'MyINFO', nick: this.hub.nick, info });
  }

  async answerSearch(client: Client, query: Query, listener: Remote | undefined): Promise<void> {
    const { nick, edge } = this.hub;
    const entries = await this.#catalog.search(query, listener ? RESULTS.active : RESULTS.passive);
    const about = {
      slots: { free: this.#slots.free, total: this.#slots.total },
      hubName: edge.runtime.settings.serverName,
    };
    const results = entries.map(
      ({ path, size, tth }): SearchResult => ({ path, file: tth ? { size, tth } : null, ...about }),
    );
    if (!listener) for (const result of results) showResult(client, nick, result);
    else if (results.length > 0) await this.#sendDatagrams(client, results, listener);
  }

  /** Sends results from a temporary socket, since the hub has no UDP port. A failed send counts as a lost datagram. */
  async #sendDatagrams({ addressKind, hubAddress }: Client, results: SearchResult[], to: Remote): Promise<void> {
    const { nick, codec, edge } = this.hub;
    const socket = createSocket(`udp${addressKind.family}`);
    const failed = new Promise((resolve) => socket.on('error', resolve));
    const sent = results.map((result) => {
      const datagram = codec.encode({ kind: 'SR', from: nick, result, hubAddress });
      edge.probe(to, noSecrets).sent(datagram);
      return new Promise((resolve) => socket.send(datagram, to.port, to.address, resolve));
    });
    await Promise.race([Promise.all(sent), failed]);
    socket.close();
  }

  #announceSize(): void {
    if (this.#catalog.sharedBytes === this.#announcedBytes) return;
    this.#announcedBytes = this.#catalog.sharedBytes;
    for (const client of this.online) client.connection.send(this.encodeInfo(client));
  }
}
