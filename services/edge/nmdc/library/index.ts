// The library as the hub's users see it: someone in the list who answers searches.

import { createSocket } from 'node:dgram';
import { noSecrets, type Remote, sharePerAddress } from '@partyline/edge-kit';
import { Library, OfferedFiles } from '@partyline/file-kit';
import type { Find, Query } from '../codec/index.ts';
import { showResult } from '../features/search.ts';
import type { Hub } from '../hub.ts';
import type { NmdcSession } from '../session.ts';
import { Catalog } from './catalog.ts';
import { Door } from './door.ts';
import { Slots } from './slots.ts';

const RESULTS = { active: 10, passive: 5 };

export class LibraryUser {
  readonly door: Door;
  readonly #catalog: Catalog;
  readonly #slots: Slots;
  #announcedBytes = 0;

  constructor(private readonly hub: Hub) {
    const library = new Library(hub.edge.runtime);
    this.#catalog = new Catalog(library);
    const { librarySlots } = hub.edge.settings;
    this.#slots = new Slots(librarySlots, sharePerAddress(hub.edge.runtime.settings, librarySlots));
    this.door = new Door({ hub, catalog: this.#catalog, slots: this.#slots });
    OfferedFiles.follow(library, 'sharing the library on NMDC', {
      changed: (removed, added) => this.#catalog.apply(removed, added),
      settled: () => this.#announceSize(),
    });
  }

  encodeInfo(reader: NmdcSession): Buffer {
    const info = {
      description: 'The file library',
      connection: 'LAN(T3)',
      away: false,
      share: { bytes: this.#catalog.sharedBytes, slots: this.#slots.total },
      family: reader.supports('IP64') ? reader.place.family : undefined,
    };
    return this.hub.codec.encode({ kind: 'MyINFO', nick: this.hub.nick, info });
  }

  async answer(client: NmdcSession, query: Query, listener: Remote | undefined): Promise<void> {
    const { nick, edge } = this.hub;
    const entries = await this.#catalog.search(query, listener ? RESULTS.active : RESULTS.passive);
    const about = {
      slots: { free: this.#slots.free, total: this.#slots.total },
      hubName: edge.runtime.settings.serverName,
    };
    const finds = entries.map(({ path, size, tth }): Find => ({ path, file: tth ? { size, tth } : null, ...about }));
    if (!listener) for (const find of finds) showResult(client, nick, find);
    else if (finds.length > 0) await this.#sendDatagrams(client, finds, listener);
  }

  /** From a socket of their own, since the hub has no UDP port. One that fails is lost like any other. */
  async #sendDatagrams({ place, hubAddress }: NmdcSession, finds: Find[], to: Remote): Promise<void> {
    const { nick, codec, edge } = this.hub;
    const socket = createSocket(`udp${place.family}`);
    const failed = new Promise((resolve) => socket.on('error', resolve));
    const sent = finds.map((result) => {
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
    for (const client of this.hub.clients) client.connection.send(this.encodeInfo(client));
  }
}
