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

/** Takes a new socket. If it is over a limit, `refusal` is set, and the handler must say so and close the socket. */
export type SocketHandler = (socket: Socket, addresses: Addresses, refusal: Refusal | undefined) => void;

export interface TcpPort {
  port: number;
  /** The name of the setting that chooses the port. */
  setting: string;
  /** Whether the port serves HTTP, so that its clients may come through a web proxy. */
  http?: boolean;
  handle: SocketHandler;
  /** Tells the clients that the process is stopping. Their sockets then get a moment to finish. */
  sayGoodbye?(): void;
}

/** Opens a process's TCP ports, finds each client's real address, and counts the connections against the limits. */
export class TcpListener {
  readonly capacity: Capacity;
  readonly webProxies: WebProxies;
  readonly #isBalancer: (address: string) => boolean;

  constructor(private readonly runtime: Runtime) {
    this.capacity = new Capacity(runtime);
    this.webProxies = new WebProxies(runtime);
    this.#isBalancer = addressMatcher(runtime.settings.trustedProxies);
  }

  /** Opens a port and returns its number, which the operating system chooses if zero was asked for. */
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

/** A socket's error needs no handling of its own, because the socket then closes and its owner notices that. */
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
