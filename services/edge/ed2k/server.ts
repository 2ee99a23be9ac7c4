import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { Lane } from '@partyline/bus';
import { type Addresses, type Connection, type Edge, lookUpIpv4, type Remote } from '@partyline/edge-kit';
import {
  directory,
  LIBRARY_SHARER,
  type ShareCommands,
  type ShareQuery,
  type ShareTotals,
  type Source,
  shares,
  THIS_SERVER,
  type Topic,
  topic,
} from '@partyline/model';
import { mayTellAddress, TokenBuckets } from '@partyline/runtime';
import type { WantedFile } from './codec/datagrams.ts';
import { type Contact, type Dialect, highIdOf, MAX_SMALL_FILE } from './codec/fields.ts';
import type { ListedFile } from './codec/files.ts';
import { EDONKEY, PacketDecoder, type Parsers } from './codec/packets.ts';
import type { Identity } from './codec/peer.ts';
import { type Description, MAX_LISTED, type Request, requestParsers } from './codec/server.ts';
import { parseServer, type Settings } from './settings.ts';

export const NETWORK = 'ed2k';
const MAX_SOURCES = 200;
const LOOKUP_MS = 60_000;
/** All clients at one address together may search this many times as often as one client. */
const SEARCHERS_PER_ADDRESS = 4;
const SMALL_FILES: ShareQuery = { kind: 'number', field: 'size', is: '<=', value: MAX_SMALL_FILE };

/** The topic that asks the client with this low ID to connect to a caller. That client's process subscribes to it. */
export const callbacks = (lowId: number): Topic<Contact> => topic(`ed2k.callbacks.${lowId}`);

/** The client that an answer is for. It has a number only if it is logged in, so not over UDP. */
export type Requester = Pick<Source, 'address'> & Partial<Source> & { ownId: number };

export function idOf({ number, address, reachable }: Source): number {
  return (reachable && highIdOf(address)) || number;
}

/**
 * What the TCP, UDP and library ports of a process share. Throughout the edge, an `ownId` is the server's address as
 * one client knows it, in the form of a high ID.
 */
export class Server {
  readonly lane: Lane<ShareCommands>;
  readonly description: Description;
  /** Each port number is replaced by the actual one when that port is opened. */
  readonly ports: { tcp: number; udp: number; library: number };
  /** The connections of the clients that are logged in. */
  readonly online = new Set<Connection>();
  /** The allowance of searches for each address. */
  readonly searches: TokenBuckets;
  readonly #parsers: Parsers<Request>;
  #publicAddress: { address: Promise<string>; at: number } | undefined;

  constructor(readonly edge: Edge<Settings>) {
    const { port, udpPort, libraryPort, description } = edge.settings;
    this.lane = new Lane(edge.bus, shares.commands);
    const perAddress = SEARCHERS_PER_ADDRESS * edge.settings.searchesPerMinute;
    this.searches = new TokenBuckets(perAddress / 60, perAddress);
    this.description = { name: edge.runtime.settings.serverName, description };
    this.ports = { tcp: port, udp: udpPort, library: libraryPort };
    this.#parsers = requestParsers(edge.runtime.settings.limits.depth);
  }

  decoder(): PacketDecoder<Request> {
    return new PacketDecoder(this.#parsers, EDONKEY);
  }

  /** Returns the server's ID for a client with these addresses, or zero if there is no IPv4 address to give it. */
  async ownId({ localAddress, address }: Pick<Addresses, 'localAddress' | 'address'>): Promise<number> {
    const { publicHost } = this.edge.runtime.settings;
    if (!publicHost && mayTellAddress(localAddress, address)) return highIdOf(localAddress) ?? 0;
    if (!publicHost) {
      this.edge.runtime.warnRarely(
        `eD2k clients from outside cannot download the library from ${localAddress}. Set publicHost.`,
      );
      return 0;
    }
    if (!this.#publicAddress || performance.now() - this.#publicAddress.at > LOOKUP_MS) {
      const address = lookUpIpv4(publicHost).then((found) => found ?? '');
      this.#publicAddress = { address, at: performance.now() };
    }
    return highIdOf(await this.#publicAddress.address) ?? 0;
  }

  /** Returns the server's ID where no connection shows the local address, as with a datagram. */
  async ownIdTowards(remote: Remote): Promise<number> {
    const { host, publicHost } = this.edge.runtime.settings;
    return this.ownId({ ...remote, localAddress: publicHost || highIdOf(host) ? host : await routeTo(remote) });
  }

  /**
   * Returns what to say in a hello. The hash is the same in every process and after a restart, since clients distrust
   * one that changes.
   */
  identity(role: 'server' | 'library', ownId: number): Identity {
    const { serverName, domain } = this.edge.runtime.settings;
    const { tcp, udp, library } = this.ports;
    const hash = createHash('sha256').update(`${role} ${domain} ${serverName} ${ownId}`).digest().subarray(0, 16);
    // These two bytes mark the hash as an eMule's.
    [hash[5], hash[14]] = [14, 111];
    const port = role === 'library' ? library : tcp;
    const server = { id: ownId, port: tcp };
    return { userHash: hash.toString('hex'), name: serverName, id: ownId, port, udpPort: udp, server };
  }

  totals(): Promise<ShareTotals> {
    return this.edge.bus.request(shares.totals, { network: NETWORK });
  }

  sharer(number: number): Promise<Source | null> {
    return this.edge.bus.request(shares.sharer, { network: NETWORK, number });
  }

  async search(
    wanted: ShareQuery,
    limit: number,
    { largeFiles }: Dialect,
    requester: Requester,
  ): Promise<ListedFile[]> {
    const query: ShareQuery = largeFiles ? wanted : { kind: 'and', left: wanted, right: SMALL_FILES };
    const request = { network: NETWORK, query, limit };
    const files = await this.edge.bus.request(shares.search, request, { patienceMs: 3000, timeoutMs: 15_000 });
    return files.map(({ source, ...file }) => ({ ...file, owner: this.#contact(source, requester) }));
  }

  /**
   * Returns the sources of each file. Low IDs go only to a logged-in client with a high ID, which they can call back.
   */
  async sources(files: WantedFile[], requester: Requester): Promise<Contact[][]> {
    const terms = { limit: MAX_SOURCES, onlyReachable: !requester.reachable, exceptNumber: requester.number };
    const lists = await this.edge.bus.request(shares.sources, { network: NETWORK, files, ...terms });
    return lists.map((sources) =>
      sources.map((source) => this.#contact(source, requester)).filter(({ id }) => id !== 0),
    );
  }

  async otherServers(requester: Requester): Promise<Contact[]> {
    const { items } = await this.edge.bus.request(directory.list, { network: NETWORK, limit: MAX_LISTED });
    const listed = items.flatMap(({ address, port }) => (address === THIS_SERVER ? [] : `${address}:${port}`));
    return [...new Set([...this.edge.settings.servers, ...listed])]
      .filter((text) => mayTellAddress(text.replace(/:\d+$/, ''), requester.address))
      .flatMap((text) => parseServer(text) ?? []);
  }

  /** Returns the ID and port of a source. The ID is zero if the requester could not reach the source's address. */
  #contact(source: Source, { ownId, address }: Requester): Contact {
    if (source.number === LIBRARY_SHARER) return { id: ownId, port: this.ports.library };
    if (source.reachable && !mayTellAddress(source.address, address)) return { id: 0, port: 0 };
    return { id: idOf(source), port: source.port };
  }
}

/** Returns the local address from which the system would answer. Connecting a UDP socket sends nothing. */
async function routeTo({ address, port }: Remote): Promise<string> {
  if (!isIPv4(address) || port === 0) return '';
  const socket = createSocket('udp4');
  try {
    socket.connect(port, address);
    await once(socket, 'connect');
    return socket.address().address;
  } catch {
    return '';
  } finally {
    socket.close();
  }
}
