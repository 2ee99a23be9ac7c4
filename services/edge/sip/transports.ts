// Turns TCP connections and UDP sources into flows.

import {
  AddressCounts,
  type Connection,
  checkPerAddress,
  commandRate,
  frameTooLarge,
  type Peer,
  type Remote,
  type TokenBucket,
  type UdpPort,
} from '@partyline/edge-kit';
import { isEveryAddress } from '@partyline/runtime';
import { answerFor } from './codec/answers.ts';
import { decodeDatagram, type Frame, StreamDecoder } from './codec/sip.ts';
import type { Device } from './device.ts';
import { Flow, sourceOf, type Transport } from './flow.ts';
import type { Server } from './server.ts';
import type { Sip } from './sip.ts';

export function streamPeer({ edge }: Sip, server: Server, connection: Connection): Peer<Frame> {
  const { address, port, localAddress, localPort } = connection.addresses;
  const send = (bytes: Buffer): void => connection.send(bytes);
  const transport: Transport = {
    name: 'TCP',
    remote: { address, port },
    local: { address: localAddress, port: localPort },
    send,
    reply: send,
    admit: (session) => connection.admit(session),
    close: () => connection.close(),
  };
  const flow = new Flow<Device>(transport, edge.settings.retransmitMs);
  server.flows.add(flow);
  return {
    decoder: new StreamDecoder(),
    handle: (frame) => (frame === 'ping' ? connection.send('\r\n') : server.receive(flow, frame)),
    // These have nothing to do, because `Server` answers refusals itself and notices go to each device.
    refuse() {},
    notice() {},
    farewell(reason) {
      for (const device of flow.devices.values()) device.close(reason);
    },
    closed() {
      server.flows.delete(flow);
      flow.close();
    },
  };
}

/**
 * The UDP sources. A source is remembered only once it has answered a challenge, and from then on it has the same
 * limits as a connection.
 */
export class UdpSources {
  readonly #known = new Map<string, { flow: Flow<Device>; rate?: TokenBucket }>();
  readonly #counts = new AddressCounts();

  constructor(
    private readonly sip: Sip,
    private readonly server: Server,
  ) {}

  async receive(datagram: Buffer, remote: Remote, udp: UdpPort): Promise<void> {
    const frame = decodeDatagram(datagram);
    if (frame === 'ping') return;
    const flow = this.#known.get(sourceOf('UDP', remote))?.flow ?? this.#flowFor(remote, udp);
    const { frameBytes } = this.sip.edge.runtime.settings.limits;
    if (datagram.length <= frameBytes) await this.server.receive(flow, frame, () => this.#admit(flow));
    else if ('method' in frame) flow.reply(frame, answerFor(frameTooLarge(frameBytes)));
  }

  forgetIdle(): void {
    for (const [source, { flow }] of this.#known) {
      if (!flow.idle) continue;
      this.#known.delete(source);
      this.server.flows.delete(flow);
      this.#counts.remove(flow.transport.remote.address);
    }
  }

  /**
   * Applies the limits to a request. One beyond the rate is dropped, which slows the client since it must repeat it.
   */
  #admit(flow: Flow<Device>): boolean {
    const { settings } = this.sip.edge.runtime;
    const known = this.#known.get(flow.source);
    if (known) return known.rate?.take() ?? true;
    const { address } = flow.transport.remote;
    checkPerAddress(settings, this.#counts.of(address) + 1, 'clients');
    this.#counts.add(address);
    this.#known.set(flow.source, { flow, rate: commandRate(settings) });
    this.server.flows.add(flow);
    return true;
  }

  #flowFor(remote: Remote, udp: UdpPort): Flow<Device> {
    const { runtime, settings } = this.sip.edge;
    const { host } = runtime.settings;
    const transport: Transport = {
      name: 'UDP',
      remote,
      local: { address: isEveryAddress(host) ? undefined : host, port: udp.port },
      send: (bytes) => udp.send(bytes, remote),
      reply: (bytes) => udp.reply(bytes, remote),
    };
    return new Flow<Device>(transport, settings.retransmitMs);
  }
}
