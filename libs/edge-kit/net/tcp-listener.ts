import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '@partyline/model';
import { addressMatcher, openPort, plainAddress, type Runtime } from '@partyline/runtime';
import { Capacity } from './capacity.ts';
import type { Addresses } from './connection.ts';
import { readProxyHeader } from './proxy-protocol.ts';
import { WebProxies } from './web-proxies.ts';

const GOODBYE_MS = 1000;

/** `refusal` is set when the socket is over a limit: the protocol says so and closes it. */
export type SocketHandler = (socket: Socket, addresses: Addresses, refusal: Refusal | undefined) => void;

export interface TcpPort {
  port: number;
  /** The name of the setting that chooses the port. */
  setting: string;
  /** Whether it serves HTTP, so that a web proxy may stand before it. */
  http?: boolean;
  handle: SocketHandler;
  /** Called when the process stops. The sockets then get a moment to finish. */
  sayGoodbye?(): void;
}

/** Opens a process's TCP ports, learns where each client really is, and counts the connections. */
export class TcpListener {
  readonly capacity: Capacity;
  readonly webProxies: WebProxies;
  readonly #isBalancer: (address: string) => boolean;

  constructor(private readonly runtime: Runtime) {
    this.capacity = new Capacity(runtime);
    this.webProxies = new WebProxies(runtime);
    this.#isBalancer = addressMatcher(runtime.settings.trustedProxies);
  }

  /** Returns the port that was opened. */
  async listen(wanted: TcpPort): Promise<number> {
    const { port, setting, sayGoodbye } = wanted;
    const { host } = this.runtime.settings;
    const sockets = new Set<Socket>();
    const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
    server.on('connection', (socket) => {
      sockets.add(socket.on('error', ignore).on('close', () => sockets.delete(socket)));
      this.#accept(socket, wanted);
    });

    await openPort({ host, port, setting }, () => once(server.listen({ host, port, backlog: 4096 }), 'listening'));
    server.on('error', (error) => this.runtime.report(error, 'accepting a connection'));
    this.runtime.onStop(async () => {
      const closed = once(server.close(), 'close');
      sayGoodbye?.();
      await Promise.race([closed, sleep(sayGoodbye ? GOODBYE_MS : 0, undefined, { ref: false })]);
      for (const socket of sockets) socket.destroy();
    });
    return (server.address() as AddressInfo).port;
  }

  #accept(socket: Socket, port: TcpPort): void {
    const observed = addressesOf(socket);
    if (!observed) return void socket.destroy();
    const refusal = this.capacity.admit(socket);
    if (this.#isBalancer(observed.address)) this.#acceptFromBalancer(socket, observed, port, refusal);
    else this.#admit(socket, observed, port, refusal);
  }

  #acceptFromBalancer(socket: Socket, observed: Addresses, port: TcpPort, refusal: Refusal | undefined): void {
    // One nginx can be the balancer of the chat ports and the web proxy of the HTTP ports.
    const mayOmitHeader = port.http && this.webProxies.includes(observed.address);
    readProxyHeader(socket, this.runtime.settings.limits.loginSeconds * 1000, (header) => {
      if (header || mayOmitHeader) return this.#admit(socket, header?.addresses ?? observed, port, refusal);
      socket.destroy();
      this.runtime.warnRarely(
        `${observed.address} is in trustedProxies, but sent no PROXY protocol header to ${port.setting}. A web proxy belongs in webProxies.`,
      );
    });
  }

  #admit(socket: Socket, addresses: Addresses, { http, handle }: TcpPort, noRoom: Refusal | undefined): void {
    if (socket.destroyed) return;
    // A web proxy's connections carry many clients, who are counted request by request.
    const shared = http && this.webProxies.includes(addresses.address);
    const refusal = noRoom ?? (shared ? undefined : this.capacity.admitFrom(addresses.address, socket));
    try {
      if (!socket.destroyed) handle(socket, addresses, refusal);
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
