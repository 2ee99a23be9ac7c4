// Byte streams between edge processes, for a client that reaches one process while its session lives in another.
//
// - A tunnel is a series of numbered packets on the bus. One packet is in flight each way, and it is repeated until the
//   other end takes it, so the bus can neither lose nor reorder any.
// - An id from `newId` begins with its process's id, which is how another process finds the owner.
// - Both ends send heartbeats, and a tunnel closes when the other end is gone or no longer knows it.

import { randomBytes } from 'node:crypto';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { unavailable } from '@partyline/bus';
import { type Operation, operation } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';

const PACKET_BYTES = 256 * 1024;
const HEARTBEAT_MS = 3000;
const REMEMBERED_HEARTBEATS = 10;
const PATIENCE_MS = 5000;
const FULL_RETRY_MS = 50;
const STOP_MS = 1000;
const OWNED_ID = /^([0-9a-f]{16})-/;

interface Packet {
  tunnelId: string;
  /** The packet's number, counting from 0. A heartbeat has none. */
  number?: number;
  opening?: { from: string; purpose: string; details: unknown };
  /** The packet's bytes, in base64. */
  data?: string;
  end?: true;
}

type PacketAck = 'taken' | 'full' | 'unknown';
type Send = (packet: Omit<Packet, 'tunnelId'>) => Promise<PacketAck>;

const packetsFor = (processId: string): Operation<Packet, PacketAck> => operation(`xmpp.tunnels.${processId}`);

/** One end of a tunnel. */
class Tunnel extends Duplex {
  /** Whether the other end is known to exist. */
  established = false;
  #sent = 0;
  #received = 0;

  constructor(
    readonly send: Send,
    private opening?: Packet['opening'],
  ) {
    super({ allowHalfOpen: true });
    // A tunnel that fails also closes, and its users listen for that instead of for the error.
    this.on('error', () => {});
  }

  receive({ number, data, end }: Packet): PacketAck {
    if (number !== this.#received) return 'taken';
    if (data && this.readableLength > PACKET_BYTES) return 'full';
    this.#received++;
    this.push(end ? null : Buffer.from(data ?? '', 'base64'));
    return 'taken';
  }

  override _read(): void {}

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error) => void): void {
    this.#deliverBytes(Buffer.concat(chunks.map(({ chunk }) => chunk))).then(() => done(), done);
  }

  override _final(done: (error?: Error) => void): void {
    this.#deliver({ end: true }).then(() => done(), done);
  }

  async #deliverBytes(bytes: Buffer): Promise<void> {
    for (let start = 0; start < bytes.length; start += PACKET_BYTES) {
      await this.#deliver({ data: bytes.toString('base64', start, start + PACKET_BYTES) });
    }
  }

  async #deliver(content: Pick<Packet, 'data' | 'end'>): Promise<void> {
    const packet = { ...content, number: this.#sent++, opening: this.opening };
    this.opening = undefined;
    for (let ack = await this.send(packet); ack !== 'taken'; ack = await this.send(packet)) {
      // The other end may have taken our last packet and closed, and only its acknowledgement was lost.
      if (ack === 'unknown' && content.end) return;
      if (ack === 'unknown' || this.destroyed) throw unavailable();
      await sleep(FULL_RETRY_MS);
    }
    this.established = true;
  }
}

export class Tunnels {
  readonly #processId = randomBytes(8).toString('hex');
  readonly #tunnels = new Map<string, Tunnel>();
  /** Ids of tunnels that closed lately, newest first, so that a late copy of a first packet opens none again. */
  #closed = [new Set<string>()];
  readonly #acceptors = new Map<string, (tunnel: Duplex, details: never) => void>();

  constructor(private readonly runtime: Runtime) {
    if (runtime.bus.local) return;
    const stopServing = runtime.bus.serve(packetsFor(this.#processId), async (packet) => this.#receive(packet));
    runtime.every(HEARTBEAT_MS, 'checking tunnels', async () => this.#checkAll());
    runtime.onStop(async () => {
      for (let waited = 0; this.#tunnels.size > 0 && waited < STOP_MS; waited += FULL_RETRY_MS) {
        await sleep(FULL_RETRY_MS);
      }
      stopServing();
      for (const tunnel of this.#tunnels.values()) tunnel.destroy();
    });
  }

  /** Returns an id that cannot be guessed, and by which any process can find this one. */
  newId(): string {
    return `${this.#processId}-${randomBytes(18).toString('base64url')}`;
  }

  /**
   * Returns a tunnel to the process that made this id, or undefined if no other process can have made it. The first
   * write opens the tunnel, or closes it if that process is gone.
   */
  openTo(ownedId: string, purpose: string, details: unknown): Duplex | undefined {
    const owner = OWNED_ID.exec(ownedId)?.[1];
    if (!owner || owner === this.#processId || this.runtime.bus.local) return undefined;
    return this.#add(this.newId(), owner, { from: this.#processId, purpose, details });
  }

  accept<Details>(purpose: string, acceptor: (tunnel: Duplex, details: Details) => void): void {
    this.#acceptors.set(purpose, acceptor);
  }

  #add(tunnelId: string, peer: string, opening?: Packet['opening']): Tunnel {
    // The first packet is given less time, so that a process that has gone does not keep a client waiting.
    const send: Send = (packet) =>
      this.runtime.bus.request(
        packetsFor(peer),
        { tunnelId, ...packet },
        { patienceMs: packet.opening ? PATIENCE_MS / 5 : PATIENCE_MS },
      );
    const tunnel = new Tunnel(send, opening).on('close', () => {
      this.#tunnels.delete(tunnelId);
      if (!opening) this.#closed[0]?.add(tunnelId);
    });
    this.#tunnels.set(tunnelId, tunnel);
    return tunnel;
  }

  #receive(packet: Packet): PacketAck {
    const { tunnelId, opening } = packet;
    let tunnel = this.#tunnels.get(tunnelId);
    if (!tunnel && opening && !this.runtime.stopping && !this.#closed.some((ids) => ids.has(tunnelId))) {
      tunnel = this.#add(tunnelId, opening.from);
      tunnel.established = true;
      this.#acceptors.get(opening.purpose)?.(tunnel, opening.details as never);
    }
    return tunnel?.receive(packet) ?? 'unknown';
  }

  #checkAll(): void {
    this.#closed = [new Set(), ...this.#closed.slice(0, REMEMBERED_HEARTBEATS)];
    for (const tunnel of this.#tunnels.values()) {
      if (!tunnel.established) continue;
      tunnel.send({}).then(
        (ack) => ack === 'unknown' && tunnel.destroy(),
        () => tunnel.destroy(),
      );
    }
  }
}
