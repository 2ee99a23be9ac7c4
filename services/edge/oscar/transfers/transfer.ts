// A file transfer in which the server acts for a user of another protocol.
//
// The two ends take turns to send numbered requests, each of which says where its sender can be reached. The end that
// manages to connect also sends the acceptance. The server's own requests always name its proxy, and it sends none
// numbered above 3. It never dials an address that the client names, only the one at which it sees the client.

import type { ByteStream } from '@partyline/edge-kit';
import { isRefusal, Refusal, type User } from '@partyline/model';
import type { ActiveTransfer, Client, SignedOn } from '../client.ts';
import { encodeMessage, MessageChannel, MessageTag } from '../codec/messages.ts';
import { Type } from '../codec/numbers.ts';
import {
  encodeRendezvous,
  fileStep,
  proxyFields,
  type Rendezvous,
  RendezvousTag,
  requestNumber,
  Step,
} from '../codec/rendezvous.ts';
import { type Field, numberIn } from '../codec/tlv.ts';
import { describeBriefly } from '../features/buddies.ts';
import { closeStream, dialPeer } from './peers.ts';

const MAX_AT_ONCE = 16;
const LAST_REQUEST = 3;
const FIRST_UNPRIVILEGED_PORT = 1024;

/** The server's end of a transfer. The client believes that it is dealing with `peer`. */
export class Transfer implements ActiveTransfer {
  /** The client's latest request, which is kept until the server has tried to connect as it says. */
  #request: Rendezvous | undefined;
  #stopWaiting: (() => void) | undefined;
  #peerStream: ByteStream | undefined;
  #abandoned = false;

  constructor(
    private readonly client: Client,
    private readonly signedOn: SignedOn,
    private readonly peer: User,
    readonly cookie: Buffer,
  ) {
    if (signedOn.transfers.size >= MAX_AT_ONCE)
      throw new Refusal('full', `You can have ${MAX_AT_ONCE} transfers at once`);
  }

  receive(rendezvous: Rendezvous): void {
    if (rendezvous.step === Step.cancel) this.abandon();
    if (rendezvous.step !== Step.request) return;
    this.#request = rendezvous;
    this.#stopWaiting?.();
  }

  /** Ends the transfer without telling the client, which has cancelled it or disconnected. */
  abandon(): void {
    this.#abandoned = true;
    this.#stopWaiting?.();
    this.#peerStream?.stream.destroy();
  }

  /** Connects, and runs `work` in the background. `offer` describes the file if the server makes the first request. */
  start(work: (peerStream: ByteStream) => Promise<void>, offer: Field[] = []): void {
    const { client, signedOn } = this;
    const key = this.cookie.toString('hex');
    signedOn.transfers.set(key, this);
    this.#connect(offer)
      .then(work)
      .catch((error) => {
        if (!isRefusal(error)) client.oscar.edge.runtime.report(error, 'a file transfer');
        if (this.#abandoned) return;
        this.#send(Step.cancel, [[RendezvousTag.cancelReason, 0]]);
        const reason = isRefusal(error) ? `: ${error.message}` : '';
        client.connection.notice(`The file transfer with ${this.peer.name} failed${reason}`);
      })
      .finally(() => {
        signedOn.transfers.delete(key);
        if (this.#peerStream) closeStream(this.#peerStream);
      });
  }

  /** Exchanges requests with the client until one of them leads to a connection. */
  async #connect(offer: Field[]): Promise<ByteStream> {
    for (let number = 1; !this.#peerStream && !this.#abandoned; ) {
      const request = this.#request;
      this.#request = undefined;
      if (request) {
        this.#peerStream = await this.#dial(request);
        if (this.#peerStream) this.#send(Step.accept);
        number = Math.max(number, requestNumber(request)) + 1;
      } else if (number <= LAST_REQUEST) {
        this.#peerStream = await this.#propose(number, number === 1 ? offer : []);
      } else {
        throw new Refusal('unreachable', 'No connection could be made');
      }
    }
    if (this.#peerStream && !this.#abandoned) return this.#peerStream;
    throw new Refusal('disconnected', 'It was cancelled');
  }

  /** Connects as the client's request asks, but only to this server's proxy or to the client's own address. */
  async #dial({ tlvs }: Rendezvous): Promise<ByteStream | undefined> {
    const { oscar, connection } = this.client;
    const port = (numberIn(tlvs, RendezvousTag.port) ?? 0) & 0xffff;
    if (tlvs.has(RendezvousTag.useProxy)) return oscar.pairings.join(this.cookie, port);
    if (port < FIRST_UNPRIVILEGED_PORT || numberIn(tlvs, RendezvousTag.clientAddress) === 0) return undefined;
    return dialPeer({ address: connection.address, port }, oscar.edge.settings.stallSeconds);
  }

  /** Asks the client to connect to the proxy. Returns undefined if it cancels or sends a request of its own instead. */
  async #propose(number: number, offer: Field[]): Promise<ByteStream | undefined> {
    const { oscar, connection, ownAddress } = this.client;
    const address = await oscar.pairings.publicAddress(connection.addresses);
    const { check, joined, cancel } = await oscar.pairings.open(this.cookie, ownAddress);
    const answered = (): boolean => this.#abandoned || this.#request !== undefined;
    this.#stopWaiting = cancel;
    if (answered()) cancel();
    else
      this.#send(Step.request, [
        ...proxyFields(number, address, check),
        ...offer,
        [RendezvousTag.verifiedAddress, address],
      ]);
    const peerStream = await joined;
    if (!peerStream && !answered()) throw new Refusal('timeout', 'It was not accepted in time');
    return peerStream;
  }

  #send(step: number, fields?: Field[]): void {
    const { client, signedOn, peer, cookie } = this;
    const block: Field = [MessageTag.rendezvous, encodeRendezvous(fileStep(step, cookie, fields))];
    client.send(
      Type.message,
      encodeMessage(cookie, MessageChannel.rendezvous, describeBriefly(signedOn, peer.name), [block]),
    );
  }
}
