import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '@partyline/model';
import { addressMatcher, listenError, plainAddress, type Runtime } from '@partyline/runtime';
import type { Addresses } from './connection.ts';
import { AddressCounts, limitPerAddress, tooManyFromAddress } from './per-address.ts';
import { readProxyHeader } from './proxy-protocol.ts';

const GOODBYE_MS = 1000;

/** `refusal` is set when the socket is over a limit: the protocol says so and closes it. */
export type SocketHandler = (socket: Socket, addresses: Addresses, refusal: Refusal | undefined) => void;

/** Opens a process's TCP ports, learns where each client really is, and counts connections per address. */
export class Doorman {
  readonly #counts = new AddressCounts();
  readonly #isBalancer: (address: string) => boolean;

  constructor(private readonly runtime: Runtime) {
    this.#isBalancer = addressMatcher(runtime.settings.trustedProxies);
  }

  /** Returns the port. When the process stops, `sayGoodbye` is called and sockets get a moment to finish. */
  async listen(port: number, settingName: string, handle: SocketHandler, sayGoodbye?: () => void): Promise<number> {
    const { host, limits } = this.runtime.settings;
    const sockets = new Set<Socket>();
    const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
    server.on('connection', (socket) => {
      sockets.add(socket.on('error', ignore).on('close', () => sockets.delete(socket)));
      const observed = addressesOf(socket);
      if (!observed) socket.destroy();
      else if (!this.#isBalancer(observed.address)) this.#admit(socket, observed, handle);
      else {
        readProxyHeader(socket, limits.loginSeconds * 1000, ({ addresses = observed }) => {
          if (!socket.destroyed) this.#admit(socket, addresses, handle);
        });
      }
    });

    await once(server.listen({ host, port, backlog: 4096 }), 'listening').catch((error) => {
      throw listenError(error, host, port, settingName);
    });
    server.on('error', (error) => this.runtime.report(error, 'accepting a connection'));
    this.runtime.onStop(async () => {
      const closed = once(server.close(), 'close');
      sayGoodbye?.();
      await Promise.race([closed, sleep(sayGoodbye ? GOODBYE_MS : 0, undefined, { ref: false })]);
      for (const socket of sockets) socket.destroy();
    });
    return (server.address() as AddressInfo).port;
  }

  #admit(socket: Socket, addresses: Addresses, handle: SocketHandler): void {
    const { address } = addresses;
    this.#counts.add(address);
    socket.on('close', () => this.#counts.remove(address));
    const count = this.#counts.of(address);
    const limit = limitPerAddress(this.runtime.settings);
    // Being told why takes a connection too, so there is a limit to that as well.
    if (count > 2 * limit) {
      socket.destroy();
      return;
    }
    const refusal = count > limit ? tooManyFromAddress(limit, 'connections') : undefined;
    try {
      handle(socket, addresses, refusal);
    } catch (error) {
      this.runtime.report(error, 'accepting a connection');
      socket.destroy();
    }
  }
}

/** An error closes the socket, and that is what gets noticed. */
function ignore(): void {}

function addressesOf({ remoteAddress, remotePort, localAddress, localPort }: Socket): Addresses | undefined {
  if (!remoteAddress || !remotePort || !localAddress || !localPort) return undefined;
  return {
    address: plainAddress(remoteAddress),
    port: remotePort,
    localAddress: plainAddress(localAddress),
    localPort,
  };
}
