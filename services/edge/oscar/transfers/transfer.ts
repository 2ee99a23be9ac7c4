import type { ByteStream } from '@partyline/edge-kit';
import { isRefusal, Refusal, type User } from '@partyline/model';
import type { Client, Member } from '../client.ts';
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
import { dialPeer, hangUp } from './peers.ts';

const MAX_AT_ONCE = 16;
const LAST_REQUEST = 3;
const FIRST_UNPRIVILEGED_PORT = 1024;

/** The server's end of a transfer with a client, which believes that it deals with `peer`. */
export class Transfer {
  /** The client's latest request, until it has been tried. */
  #request: Rendezvous | undefined;
  #stopWaiting: (() => void) | undefined;
  #channel: ByteStream | undefined;
  #abandoned = false;

  constructor(
    private readonly client: Client,
    private readonly member: Member,
    private readonly peer: User,
    readonly cookie: Buffer,
  ) {
    if (member.transfers.size >= MAX_AT_ONCE)
      throw new Refusal('full', `You can have ${MAX_AT_ONCE} transfers at once`);
  }

  hear(rendezvous: Rendezvous): void {
    if (rendezvous.step === Step.cancel) this.abandon();
    if (rendezvous.step !== Step.request) return;
    this.#request = rendezvous;
    this.#stopWaiting?.();
  }

  /** Ends it without a word, since the client has. */
  abandon(): void {
    this.#abandoned = true;
    this.#stopWaiting?.();
    this.#channel?.stream.destroy();
  }

  /** Connects, and does `work` in the background. `offer` describes the file where the server speaks first. */
  start(work: (channel: ByteStream) => Promise<void>, offer: Field[] = []): void {
    const { client, member } = this;
    const key = this.cookie.toString('hex');
    member.transfers.set(key, this);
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
        member.transfers.delete(key);
        if (this.#channel) hangUp(this.#channel);
      });
  }

  /** The two take turns to say where they can be reached. Whoever then connects also accepts. */
  async #connect(offer: Field[]): Promise<ByteStream> {
    for (let number = 1; !this.#channel && !this.#abandoned; ) {
      const request = this.#request;
      this.#request = undefined;
      if (request) {
        this.#channel = await this.#reach(request);
        if (this.#channel) this.#send(Step.accept);
        number = Math.max(number, requestNumber(request)) + 1;
      } else if (number <= LAST_REQUEST) {
        this.#channel = await this.#propose(number, number === 1 ? offer : []);
      } else {
        throw new Refusal('unreachable', 'No connection could be made');
      }
    }
    if (this.#channel && !this.#abandoned) return this.#channel;
    throw new Refusal('disconnected', 'It was cancelled');
  }

  /** Only this server's proxy and the address at which the client is seen are tried, whatever the request names. */
  async #reach({ tlvs }: Rendezvous): Promise<ByteStream | undefined> {
    const { oscar, connection } = this.client;
    const port = (numberIn(tlvs, RendezvousTag.port) ?? 0) & 0xffff;
    if (tlvs.has(RendezvousTag.useProxy)) return oscar.meetings.join(this.cookie, port);
    if (port < FIRST_UNPRIVILEGED_PORT || numberIn(tlvs, RendezvousTag.clientAddress) === 0) return undefined;
    return dialPeer({ address: connection.address, port }, oscar.edge.settings.stallSeconds);
  }

  /** Undefined when the client answers in another way than by coming to the proxy. */
  async #propose(number: number, offer: Field[]): Promise<ByteStream | undefined> {
    const { oscar, connection, ownAddress } = this.client;
    const address = await oscar.meetings.publicAddress(connection.addresses);
    const { check, joined, callOff } = await oscar.meetings.open(this.cookie, ownAddress);
    const answered = (): boolean => this.#abandoned || this.#request !== undefined;
    this.#stopWaiting = callOff;
    if (answered()) callOff();
    else
      this.#send(Step.request, [
        ...proxyFields(number, address, check),
        ...offer,
        [RendezvousTag.verifiedAddress, address],
      ]);
    const channel = await joined;
    if (!channel && !answered()) throw new Refusal('timeout', 'It was not accepted in time');
    return channel;
  }

  #send(step: number, fields?: Field[]): void {
    const { client, member, peer, cookie } = this;
    const block: Field = [MessageTag.rendezvous, encodeRendezvous(fileStep(step, cookie, fields))];
    client.send(
      Type.message,
      encodeMessage(cookie, MessageChannel.rendezvous, describeBriefly(member, peer.name), [block]),
    );
  }
}
