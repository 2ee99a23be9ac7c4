// Where the two ends of a proxied transfer find each other, in whichever processes they are. File bytes never cross the
// bus: the side that waits opens a port when the other asks for it there, and lets in the one who knows the secret.

import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { type Addresses, ByteStream, type Edge, lookUpIpv4 } from '@partyline/edge-kit';
import { isRefusal, type Operation, operation, Refusal } from '@partyline/model';
import { encodeAddress } from '../codec/rendezvous.ts';
import type { Settings } from '../settings.ts';
import { dialPeer } from './peers.ts';

const SECRET_BYTES = 16;
const WELCOME = Buffer.of(1);

interface Door {
  host: string;
  port: number;
  secret: string;
}

export interface Meeting {
  /** Clients call it a port, but it only has to match. */
  check: number;
  /** Undefined if nobody came in time, or the meeting was called off. */
  joined: Promise<ByteStream | undefined>;
  callOff(): void;
}

function doorOf(cookie: Buffer, check: number): Operation<null, Door> {
  return operation(`oscar.meetings.${cookie.toString('hex')}-${check}`);
}

export class Meetings {
  readonly #waiting = new Set<() => void>();

  constructor(private readonly edge: Edge<Settings>) {
    edge.runtime.onStop(() => {
      for (const callOff of this.#waiting) callOff();
    });
  }

  /** Where clients find the proxy. The protocol has room for an IPv4 address only. */
  async publicAddress(addresses: Pick<Addresses, 'localAddress'>): Promise<Buffer> {
    const host = this.edge.publicHost(addresses);
    const found = await lookUpIpv4(host);
    const address = found && encodeAddress(found);
    if (!address) throw new Refusal('unavailable', `The file proxy needs an IPv4 address, and ${host} has none`);
    return address;
  }

  async open(cookie: Buffer, ownAddress: string): Promise<Meeting> {
    const { bus, settings } = this.edge;
    const host = bus.local ? '127.0.0.1' : (settings.relayHost ?? ownAddress);
    const check = randomInt(1, 0x1_0000);
    const secret = randomBytes(SECRET_BYTES);
    const server = createServer({ allowHalfOpen: true, noDelay: true });
    let listening: Promise<unknown> | undefined;
    let settle: (channel: ByteStream | undefined) => void;
    const joined = new Promise<ByteStream | undefined>((resolve) => {
      settle = resolve;
    });

    const stopServing = bus.serve(doorOf(cookie, check), async () => {
      listening ??= once(server.listen({ host, port: 0 }), 'listening');
      await listening;
      const address = server.address() as AddressInfo | null;
      if (!address) throw new Refusal('not-found', 'That transfer has ended');
      return { host, port: address.port, secret: secret.toString('base64') };
    });
    const end = (channel?: ByteStream): void => {
      this.#waiting.delete(callOff);
      clearTimeout(timer);
      stopServing();
      const close = (): unknown => server.close();
      listening?.then(close, close);
      settle(channel);
    };
    const callOff = (): void => end();
    const timer = setTimeout(callOff, settings.acceptSeconds * 1000);
    this.#waiting.add(callOff);

    server.on('error', (error) => this.edge.runtime.report(error, 'opening a port for a transfer'));
    server.on('connection', async (socket) => {
      const channel = new ByteStream(socket);
      if (!(await this.#knows(channel, secret)) || !this.#waiting.has(callOff)) return void socket.destroy();
      socket.write(WELCOME);
      end(channel);
    });
    // Or the other end could ask before the bus knows whom.
    await bus.flush();
    return { check, joined, callOff };
  }

  /** A connection to the end that waits. Undefined if none does. */
  async join(cookie: Buffer, check: number): Promise<ByteStream | undefined> {
    let channel: ByteStream | undefined;
    try {
      const door = await this.edge.bus.request(doorOf(cookie, check), null, { patienceMs: 200 });
      channel = await dialPeer({ address: door.host, port: door.port }, this.edge.settings.stallSeconds);
      if (!channel) {
        this.edge.runtime.log.warn(`Cannot reach the edge at ${door.host} to pass a transfer on; see oscar.relayHost`);
        return undefined;
      }
      await channel.write(Buffer.from(door.secret, 'base64'));
      await channel.bytes(WELCOME.length);
      return channel;
    } catch (error) {
      channel?.stream.destroy();
      if (!isRefusal(error)) throw error;
      return undefined;
    }
  }

  async #knows(channel: ByteStream, secret: Buffer): Promise<boolean> {
    const { proxyRequestSeconds, stallSeconds } = this.edge.settings;
    channel.allowSilence(proxyRequestSeconds);
    const offered = await channel.bytes(SECRET_BYTES).catch(() => undefined);
    channel.allowSilence(stallSeconds);
    return offered !== undefined && timingSafeEqual(offered, secret);
  }
}
