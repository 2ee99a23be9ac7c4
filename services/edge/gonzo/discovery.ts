// The UDP side of the edge. Gonzo has no servers, so this one acts as a peer: it answers WHOS_THERE, asks it in turn,
// and forgets the neighbours that stop answering.

import { type Subnet, shuttingDown, subnets, type UdpPort } from '@partyline/edge-kit';
import { decodeDatagram, encode, spell } from './codec.ts';
import { type Gonzo, GonzoSession } from './session.ts';

/** The number of neighbours is capped, because each one costs a session and a source address is easy to forge. */
const MAX_NEIGHBOURS = 1024;

export class Discovery {
  readonly #name: string;
  #subnets: Subnet[] = subnets();
  /**
   * How many removed neighbours still have a session to end. They count toward the cap, or else joining and leaving
   * quickly would queue work without limit.
   */
  #leaving = 0;

  constructor(private readonly gonzo: Gonzo) {
    this.#name = spell(gonzo.edge.runtime.settings.serverName);
  }

  receive(datagram: Buffer, address: string): void {
    const { neighbours, send } = this.gonzo;
    // Our own broadcasts come back to us, as would an answer that we sent to one of our own addresses.
    if (this.#isOurs(address)) return;
    const { kind, payload } = decodeDatagram(datagram);
    const neighbour = neighbours.get(address);
    if (kind === 'ask') send(encode('here', this.#name), address);
    // COMPAT: the original client gives its name only when it is asked.
    if (!neighbour && (kind === 'ask' || kind === 'group')) send(encode('ask', this.#name), address);
    if (kind === 'here' && payload.trim() !== '') (neighbour ?? this.#add(address))?.heard(payload.trim());
    if (kind === 'group') neighbour?.say(payload);
    if (kind === 'bye' && neighbour) this.#remove(neighbour);
  }

  /** Removes the neighbours that have expired, and asks who is there. */
  poll(udp: UdpPort): void {
    const { edge, neighbours } = this.gonzo;
    this.#subnets = subnets();
    const silentSince = performance.now() - edge.settings.expirySeconds * 1000;
    for (const neighbour of neighbours.values()) if (neighbour.heardAt < silentSince) this.#remove(neighbour);
    this.#sendToAll(udp, encode('ask', this.#name));
  }

  leave(udp: UdpPort): void {
    for (const neighbour of this.gonzo.neighbours.values()) neighbour.close(shuttingDown());
    this.#sendToAll(udp, encode('bye'));
  }

  #sendToAll(udp: UdpPort, datagram: Buffer): void {
    const { edge, neighbours, send } = this.gonzo;
    for (const address of neighbours.keys()) send(datagram, address);
    if (!edge.settings.broadcast) return;
    for (const { broadcast } of this.#subnets) udp.send(datagram, { address: broadcast, port: udp.port });
  }

  #isOurs(address: string): boolean {
    const { localAddress } = this.gonzo;
    if (localAddress) return address === localAddress;
    return address === '127.0.0.1' || address === '::1' || this.#subnets.some((subnet) => subnet.address === address);
  }

  #add(address: string): GonzoSession | undefined {
    const { neighbours } = this.gonzo;
    if (neighbours.size + this.#leaving < MAX_NEIGHBOURS)
      neighbours.set(address, new GonzoSession(this.gonzo, address));
    return neighbours.get(address);
  }

  #remove(neighbour: GonzoSession): void {
    this.gonzo.neighbours.delete(neighbour.address);
    this.#leaving++;
    void neighbour.leave().then(() => this.#leaving--);
  }
}
