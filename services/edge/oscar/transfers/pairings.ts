// Pairs the two ends of a proxied transfer, which may have reached different processes.
//
// File bytes never cross the bus. The end that comes first waits, and answers on a bus subject made of the transfer's
// cookie and a random check value. When the other end asks there, the waiting process opens a temporary TCP port and
// replies with its address and a secret. The first connection that presents the secret is paired, and the port closes.

import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { type Addresses, ByteStream, type Edge, lookUpIpv4 } from '@partyline/edge-kit';
import { isRefusal, type Operation, operation, Refusal } from '@partyline/model';
import { encodeAddress } from '../codec/rendezvous.ts';
import type { Settings } from '../settings.ts';
import { dialPeer } from './peers.ts';

const SECRET_BYTES = 16;
const SECRET_ACCEPTED = Buffer.of(1);

/** The temporary port of the process whose end is waiting, and the secret that it expects. */
interface RelayEndpoint {
  host: string;
  port: number;
  secret: string;
}

/** One end of a transfer that is waiting for the other. */
export interface Pairing {
  /** The value that the other end must present. The protocol calls it a port, but nothing listens on it. */
  check: number;
  /** Resolves with the stream to the other end, or with undefined after a timeout or `cancel`. */
  joined: Promise<ByteStream | undefined>;
  cancel(): void;
}

function endpointRequest(cookie: Buffer, check: number): Operation<null, RelayEndpoint> {
  return operation(`oscar.meetings.${cookie.toString('hex')}-${check}`);
}

export class Pairings {
  readonly #waiting = new Set<() => void>();

  constructor(private readonly edge: Edge<Settings>) {
    edge.runtime.onStop(() => {
      for (const cancel of this.#waiting) cancel();
    });
  }

  /** Returns the proxy's address as it is given to clients. The protocol has room for an IPv4 address only. */
  async publicAddress(addresses: Pick<Addresses, 'localAddress'>): Promise<Buffer> {
    const host = this.edge.publicHost(addresses);
    const found = await lookUpIpv4(host);
    const address = found && encodeAddress(found);
    if (!address) throw new Refusal('unavailable', `The file proxy needs an IPv4 address, and ${host} has none`);
    return address;
  }

  /** Begins to wait for the other end of the transfer that has this cookie. */
  async open(cookie: Buffer, ownAddress: string): Promise<Pairing> {
    const { bus, settings } = this.edge;
    const host = bus.local ? '127.0.0.1' : (settings.relayHost ?? ownAddress);
    const check = randomInt(1, 0x1_0000);
    const secret = randomBytes(SECRET_BYTES);
    const server = createServer({ allowHalfOpen: true, noDelay: true });
    let listening: Promise<unknown> | undefined;
    let settle: (peerStream: ByteStream | undefined) => void;
    const joined = new Promise<ByteStream | undefined>((resolve) => {
      settle = resolve;
    });

    const stopServing = bus.serve(endpointRequest(cookie, check), async () => {
      listening ??= once(server.listen({ host, port: 0 }), 'listening');
      await listening;
      const address = server.address() as AddressInfo | null;
      if (!address) throw new Refusal('not-found', 'That transfer has ended');
      return { host, port: address.port, secret: secret.toString('base64') };
    });
    const end = (peerStream?: ByteStream): void => {
      this.#waiting.delete(cancel);
      clearTimeout(timer);
      stopServing();
      const close = (): unknown => server.close();
      listening?.then(close, close);
      settle(peerStream);
    };
    const cancel = (): void => end();
    const timer = setTimeout(cancel, settings.acceptSeconds * 1000);
    this.#waiting.add(cancel);

    server.on('error', (error) => this.edge.runtime.report(error, 'opening a port for a transfer'));
    server.on('connection', async (socket) => {
      const peerStream = new ByteStream(socket);
      if (!(await this.#presentsSecret(peerStream, secret)) || !this.#waiting.has(cancel)) return void socket.destroy();
      socket.write(SECRET_ACCEPTED);
      end(peerStream);
    });
    // The subscription must reach the bus first, or the other end's request could find nobody.
    await bus.flush();
    return { check, joined, cancel };
  }

  /** Returns a stream to the end that is waiting, or undefined if there is none or it cannot be reached. */
  async join(cookie: Buffer, check: number): Promise<ByteStream | undefined> {
    let peerStream: ByteStream | undefined;
    try {
      const endpoint = await this.edge.bus.request(endpointRequest(cookie, check), null, { patienceMs: 200 });
      peerStream = await dialPeer({ address: endpoint.host, port: endpoint.port }, this.edge.settings.stallSeconds);
      if (!peerStream) {
        this.edge.runtime.log.warn(
          `Cannot reach the edge at ${endpoint.host} to pass a transfer on; see oscar.relayHost`,
        );
        return undefined;
      }
      await peerStream.write(Buffer.from(endpoint.secret, 'base64'));
      await peerStream.bytes(SECRET_ACCEPTED.length);
      return peerStream;
    } catch (error) {
      peerStream?.stream.destroy();
      if (!isRefusal(error)) throw error;
      return undefined;
    }
  }

  async #presentsSecret(peerStream: ByteStream, secret: Buffer): Promise<boolean> {
    const { proxyRequestSeconds, stallSeconds } = this.edge.settings;
    peerStream.allowSilence(proxyRequestSeconds);
    const offered = await peerStream.bytes(SECRET_BYTES).catch(() => undefined);
    peerStream.allowSilence(stallSeconds);
    return offered !== undefined && timingSafeEqual(offered, secret);
  }
}
