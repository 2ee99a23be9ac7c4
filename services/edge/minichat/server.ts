import { isIPv4 } from 'node:net';
import { checkPerAddress, type Edge, type Remote, shuttingDown, type UdpPort, wireNames } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import type { Codec, Message } from './codec.ts';
import { dialledAddress, replyEndPoint } from './end-points.ts';
import { retransmitPolicyFor, withFaults } from './faults.ts';
import { type Minichat, MinichatSession } from './session.ts';
import type { Settings } from './settings.ts';

const MAX_FORMER_CLIENTS = 1000;

type Init = Extract<Message, { kind: 'init' }>;

const keyOf = ({ address, port }: Remote): string => `${address}:${port}`;

/** Passes each datagram to its client's session, admits new clients, and evicts idle ones when the chat is full. */
export class Server {
  readonly #minichat: Minichat;
  /** The current clients, keyed by handler end point. */
  readonly #clients = new Map<string, MinichatSession>();
  /** The clients that left most recently. They are kept so that a repeated Logout is still acknowledged. */
  readonly #former = new Map<string, MinichatSession>();
  #udp: UdpPort | undefined;

  constructor(
    private readonly edge: Edge<Settings>,
    codec: Codec,
  ) {
    this.#minichat = {
      edge,
      codec,
      retransmitPolicy: retransmitPolicyFor(edge.settings),
      spell: wireNames({ encoding: codec.encoding }),
      transmit: (datagram, to, answered) =>
        withFaults(edge.settings, () => (answered ? this.#udp?.send(datagram, to) : this.#udp?.reply(datagram, to))),
      departed: (client) => this.#retire(client),
    };
  }

  async receive(datagram: Buffer, source: Remote, udp: UdpPort): Promise<void> {
    this.#udp = udp;
    const message = this.#minichat.codec.decode(datagram);
    if (message.kind === 'welcome' || !isIPv4(source.address)) return;
    if (message.kind === 'init') return this.#handleInit(message, source, udp);
    const key = keyOf(replyEndPoint(message.from, source));
    (this.#clients.get(key) ?? this.#former.get(key))?.receive(message);
  }

  stop(): void {
    for (const client of this.#clients.values()) client.close(shuttingDown());
    for (const client of this.#former.values()) client.stopSending();
  }

  async #handleInit({ from, welcomeTo, nick }: Init, source: Remote, udp: UdpPort): Promise<void> {
    const { codec, transmit } = this.#minichat;
    const welcome = (accepted: boolean): void =>
      transmit(codec.encode({ kind: 'welcome', accepted }), replyEndPoint(welcomeTo, source), false);
    const endPoint = replyEndPoint(from, source);
    const known = this.#clients.get(keyOf(endPoint));
    if (known) {
      // This Init is a repeat. If the first one is still being handled, its Welcome will answer both.
      if (known.present) welcome(known.nick === nick);
      return;
    }

    const client = new MinichatSession(this.#minichat, endPoint, nick, source);
    this.#forget(keyOf(endPoint));
    this.#clients.set(keyOf(endPoint), client);
    try {
      this.#checkAddress(source);
      const session = await this.edge.signIn(client, { guest: nick, reachable: false });
      const address = await dialledAddress(this.edge.runtime.settings, endPoint);
      await this.#evictDownTo(this.edge.settings.maxClients - 1);
      await client.enter(session, { address, port: udp.port }, () => welcome(true));
      // Clients that joined at the same moment all saw the same free place, so the limit is enforced again.
      await this.#evictDownTo(this.edge.settings.maxClients);
    } catch (error) {
      client.close();
      if (isRefusal(error)) welcome(false);
      throw error;
    }
  }

  #checkAddress({ address }: Remote): void {
    const count = [...this.#clients.values()].filter((client) => client.address === address).length;
    checkPerAddress(this.edge.runtime.settings, count, 'clients');
  }

  /** Evicts the clients that have been idle longest, until at most `count` are left. */
  async #evictDownTo(count: number): Promise<void> {
    const present = [...this.#clients.values()].filter((client) => client.present);
    present.sort((a, b) => b.lastActiveAt - a.lastActiveAt);
    await Promise.all(present.slice(count).map((client) => client.evict()));
  }

  #retire(client: MinichatSession): void {
    const key = keyOf(client.endPoint);
    this.#clients.delete(key);
    this.#former.set(key, client);
    const [oldest] = this.#former.keys();
    if (oldest && this.#former.size > MAX_FORMER_CLIENTS) this.#forget(oldest);
  }

  #forget(key: string): void {
    this.#former.get(key)?.stopSending();
    this.#former.delete(key);
  }
}
