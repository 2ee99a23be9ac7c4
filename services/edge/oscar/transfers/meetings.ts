// Where the two ends of a proxied transfer find each other, in whichever processes they are. File bytes never cross the
// bus: the side that waits opens a port when the other asks for it there, and lets in the one who knows the secret.

import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { type Addresses, type Edge, lookUpIpv4 } from '@partyline/edge-kit';
import { isRefusal, type Operation, operation, Refusal } from '@partyline/model';
import { encodeAddress } from '../codec/rendezvous.ts';
import type { Settings } from '../settings.ts';
import { closeWhenSilent, dialPeer, readBytes } from './sockets.ts';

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
  joined: Promise<Socket | undefined>;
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
    let settle: (socket: Socket | undefined) => void;
    const joined = new Promise<Socket | undefined>((resolve) => {
      settle = resolve;
    });

    const stopServing = bus.serve(doorOf(cookie, check), async () => {
      listening ??= once(server.listen({ host, port: 0 }), 'listening');
      await listening;
      const address = server.address() as AddressInfo | null;
      if (!address) throw new Refusal('not-found', 'That transfer has ended');
      return { host, port: address.port, secret: secret.toString('base64') };
    });
    const end = (socket?: Socket): void => {
      this.#waiting.delete(callOff);
      clearTimeout(timer);
      stopServing();
      const close = (): unknown => server.close();
      listening?.then(close, close);
      settle(socket);
    };
    const callOff = (): void => end();
    const timer = setTimeout(callOff, settings.acceptSeconds * 1000);
    this.#waiting.add(callOff);

    server.on('error', (error) => this.edge.runtime.report(error, 'opening a port for a transfer'));
    server.on('connection', async (socket) => {
      if (!(await this.#knows(socket, secret)) || !this.#waiting.has(callOff)) return void socket.destroy();
      socket.write(WELCOME);
      end(socket);
    });
    // Or the other end could ask before the bus knows whom.
    await bus.flush();
    return { check, joined, callOff };
  }

  /** A connection to the end that waits. Undefined if none does. */
  async join(cookie: Buffer, check: number): Promise<Socket | undefined> {
    let socket: Socket | undefined;
    try {
      const door = await this.edge.bus.request(doorOf(cookie, check), null, { patienceMs: 200 });
      socket = await dialPeer(door.host, door.port);
      if (!socket) {
        this.edge.runtime.log.warn(`Cannot reach the edge at ${door.host} to pass a transfer on; see oscar.relayHost`);
        return undefined;
      }
      closeWhenSilent(socket, this.edge.settings.stallSeconds).write(Buffer.from(door.secret, 'base64'));
      await readBytes(socket, WELCOME.length);
      return socket;
    } catch (error) {
      socket?.destroy();
      if (!isRefusal(error)) throw error;
      return undefined;
    }
  }

  async #knows(socket: Socket, secret: Buffer): Promise<boolean> {
    const { proxyRequestSeconds, stallSeconds } = this.edge.settings;
    closeWhenSilent(
      socket.on('error', () => socket.destroy()),
      proxyRequestSeconds,
    );
    const offered = await readBytes(socket, SECRET_BYTES).catch(() => undefined);
    socket.setTimeout(stallSeconds * 1000);
    return offered !== undefined && timingSafeEqual(offered, secret);
  }
}
