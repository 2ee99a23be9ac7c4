import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { isRefusal } from '@partyline/model';
import { addressGroup, openPort, plainAddress, type Runtime, TokenBuckets } from '@partyline/runtime';
import type { Probe } from '../inspector/probe.ts';
import { AddressCounts, limitPerAddress } from './per-address.ts';

const MAX_REPLY_BYTES = 4096;
const REPLY_BYTES_PER_SECOND = 16 * 1024;
const REPLY_BURST_BYTES = 128 * 1024;
/** Long datagrams leave this much of an address's budget, so that a short one after them still gets through. */
const KEPT_FOR_SHORT_BYTES = 8 * 1024;
const SHORT_REPLY_BYTES = 512;
/** On a port without sessions, an address may send as many datagrams as this many connections could send commands. */
const CONNECTIONS_WORTH = 5;
const MAX_PENDING_DATAGRAMS = 2048;

export interface Remote {
  address: string;
  port: number;
}

/** Handles one datagram. If it throws a refusal, the datagram is dropped without an answer. */
export type DatagramHandler = (datagram: Buffer, from: Remote, port: UdpPort) => void | Promise<void>;

type ProbeFor = (remote: Remote) => Probe<Buffer>;

/** One UDP port. A datagram's source can be forged, so what is sent in answer to one is capped in size and rate. */
export class UdpPort {
  readonly #replyBudgets = new TokenBuckets(REPLY_BYTES_PER_SECOND, REPLY_BURST_BYTES);
  readonly #pendingFrom = new AddressCounts();
  #requestRates: TokenBuckets | undefined;
  #pending = 0;
  #open = true;

  private constructor(
    private readonly runtime: Runtime,
    readonly socket: Socket,
    private readonly probeFor: ProbeFor,
  ) {}

  static async open(
    runtime: Runtime,
    port: number,
    settingName: string,
    handle: DatagramHandler,
    probeFor: ProbeFor,
  ): Promise<UdpPort> {
    const { host } = runtime.settings;
    const socket = createSocket(isIP(host) === 6 ? 'udp6' : 'udp4');
    await openPort({ host, port, setting: settingName }, () => once(socket.bind(port, host), 'listening')).catch(
      (error) => {
        socket.close();
        throw error;
      },
    );
    const udp = new UdpPort(runtime, socket, probeFor);
    socket.on('error', (error) => runtime.log.debug({ err: error }, 'a datagram was not sent'));
    socket.on('message', (datagram, { address, port }) => {
      void udp.#receive(datagram, { address: plainAddress(address), port }, handle);
    });
    runtime.onStop(async () => {
      udp.#open = false;
      // A send takes a tick to reach the operating system, and the last datagrams must not be lost.
      await new Promise(setImmediate);
      await once(socket.close(), 'close');
    });
    return udp;
  }

  get port(): number {
    return this.socket.address().port;
  }

  /** Drops the datagrams that exceed their address's rate. A port whose sessions limit their own rate does without. */
  limitRatePerAddress(): void {
    const { rateLimits, limits } = this.runtime.settings;
    if (!rateLimits) return;
    this.#requestRates = new TokenBuckets(
      CONNECTIONS_WORTH * limits.commandsPerSecond,
      CONNECTIONS_WORTH * limits.commandBurst,
    );
  }

  /** Answers an address that may be forged, within the caps on size and rate. Returns whether the datagram was sent. */
  reply(datagram: Buffer, to: Remote): boolean {
    if (datagram.length > MAX_REPLY_BYTES) return false;
    if (this.runtime.settings.rateLimits) {
      const budget = this.#replyBudgets.of(addressGroup(to.address));
      if (budget.wait(datagram.length + (datagram.length > SHORT_REPLY_BYTES ? KEPT_FOR_SHORT_BYTES : 0))) return false;
      budget.take(datagram.length);
    }
    this.send(datagram, to);
    return true;
  }

  /** Sends without those caps. It is only for a client with a session, or an address that the operator named. */
  send(datagram: Buffer, { address, port }: Remote): void {
    if (!this.#open || port < 1 || port > 65_535) return;
    this.probeFor({ address, port }).sent(datagram);
    const dualStack = this.socket.address().family === 'IPv6' && isIP(address) === 4;
    this.socket.send(datagram, port, dualStack ? `::ffff:${address}` : address);
  }

  #hasRoomFor({ address }: Remote): boolean {
    if (this.#pending >= MAX_PENDING_DATAGRAMS || this.runtime.stopping) return false;
    if (this.#pendingFrom.of(address) >= limitPerAddress(this.runtime.settings)) return false;
    return this.#requestRates?.of(addressGroup(address)).take() ?? true;
  }

  async #receive(datagram: Buffer, from: Remote, handle: DatagramHandler): Promise<void> {
    if (!this.#hasRoomFor(from)) return;
    this.#pending++;
    this.#pendingFrom.add(from.address);
    const probe = this.probeFor(from);
    probe.received(datagram, datagram);
    try {
      await handle(datagram, from, this);
    } catch (error) {
      if (!isRefusal(error)) return this.runtime.report(error, 'a datagram');
      probe.refused(error);
      this.runtime.log.debug({ address: from.address, refusal: error.code }, error.message);
    } finally {
      this.#pending--;
      this.#pendingFrom.remove(from.address);
    }
  }
}
