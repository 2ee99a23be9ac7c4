// A flow is one TCP connection or one UDP source. This file runs the transactions on it: RFC 3261, section 17.
//
// - Everything is sent to where the client was seen, whatever its `Via` and `Contact` say.
// - An authenticated request is handled once. A retransmission of it gets the stored response.
// - Authenticated requests are handled one at a time, in the order of their arrival.
// - Over UDP, the server repeats a request of its own until it gets a final response or times out.

import { randomUUID } from 'node:crypto';
import type { Remote, Session } from '@partyline/edge-kit';
import { type Answer, encodeAnswer } from './codec/answers.ts';
import { type Header, headerOf, parseValue, splitList } from './codec/mime.ts';
import { encodeMessage, type Request, type Response, type SipMessage } from './codec/sip.ts';

/** How long a client may go on retransmitting a request. */
const RETRANSMISSIONS_MS = 32_000;
const MAX_REMEMBERED = 4096;

export interface Transport {
  readonly name: 'UDP' | 'TCP';
  readonly remote: Remote;
  /** The server's end. The address is undefined for a UDP socket that is bound to every address. */
  readonly local: { address: string | undefined; port: number };
  send(bytes: Buffer): void;
  /** Sends to a source that has not been authenticated, and so may be forged. */
  reply(bytes: Buffer): void;
  admit?(session: Session): void;
  close?(): void;
}

/** Returns a string that identifies a flow by its transport and the client's address and port. */
export function sourceOf(transport: Transport['name'], { address, port }: Remote): string {
  return `${transport} ${address} ${port}`;
}

function branchOf(message: SipMessage): string {
  const [via] = splitList(headerOf(message, 'Via') ?? '', ',');
  return parseValue(via).parameters.get('branch') ?? '';
}

function transactionOf(request: Request): string {
  return [branchOf(request), headerOf(request, 'Call-ID'), headerOf(request, 'CSeq')].join(' ');
}

interface Closable {
  close(): void;
}

/** A flow holds devices, but all that it does with them is to close them when it closes itself. */
export class Flow<Device extends Closable = Closable> {
  /** The accounts that use this flow, by user id. One phone may have several. */
  readonly devices = new Map<string, Device>();
  /** The client's recent requests by transaction, oldest first. One that is still being handled has no answer. */
  readonly #served = new Map<string, { forgetAt: number; answer?: Buffer }>();
  /** The server's requests that await a response, by the branch of their `Via`. */
  readonly #awaited = new Map<string, (response?: Response) => void>();
  #lastWork: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #closed = false;

  constructor(
    readonly transport: Transport,
    private readonly retransmitMs: number,
  ) {}

  get source(): string {
    return sourceOf(this.transport.name, this.transport.remote);
  }

  get closed(): boolean {
    return this.#closed;
  }

  get idle(): boolean {
    return this.devices.size + this.#served.size + this.#awaited.size + this.#waiting === 0;
  }

  /** Runs `work` after all earlier work on this flow, so that one change to a device ends before the next begins. */
  enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#waiting++;
    const result = this.#lastWork.then(work).finally(() => this.#waiting--);
    this.#lastWork = result.catch(() => {});
    return result;
  }

  /** Answers a request without remembering the transaction. */
  reply(request: Request, answer: Answer): void {
    this.transport.reply(encodeAnswer(request, this.transport.remote, answer));
  }

  /** Returns whether a request is a copy of an earlier one. If that one has been answered, repeats the answer. */
  absorbRetransmission(request: Request): boolean {
    const earlier = this.#served.get(transactionOf(request));
    if (earlier?.answer) this.transport.reply(earlier.answer);
    return earlier !== undefined;
  }

  /** Queues a request to be handled, and sends and remembers its answer. */
  serve(request: Request, handle: () => Promise<Answer>): Promise<void> {
    const transaction: { forgetAt: number; answer?: Buffer } = { forgetAt: Number.POSITIVE_INFINITY };
    this.#served.set(transactionOf(request), transaction);
    return this.enqueue(async () => {
      const answer = await handle();
      transaction.answer = encodeAnswer(request, this.transport.remote, answer);
      transaction.forgetAt = Date.now() + RETRANSMISSIONS_MS;
      this.transport.send(transaction.answer);
      answer.afterwards?.();
    });
  }

  /**
   * Sends a request, and resolves with the final response, or with undefined after a timeout or when the flow closes.
   * `sentBy` is the server's host and port.
   */
  request(request: Request, sentBy: string): Promise<Response | undefined> {
    if (this.#closed) return Promise.resolve(undefined);
    const { transport, retransmitMs } = this;
    const branch = `z9hG4bK${randomUUID()}`;
    const via: Header = ['Via', `SIP/2.0/${transport.name} ${sentBy};branch=${branch};rport`];
    const bytes = encodeMessage({ ...request, headers: [via, ['Max-Forwards', '70'], ...request.headers] });
    return new Promise((resolve) => {
      let repeat: NodeJS.Timeout | undefined;
      const transmit = (delay: number): void => {
        transport.send(bytes);
        if (transport.name === 'UDP') repeat = setTimeout(transmit, delay, Math.min(2 * delay, 8 * retransmitMs));
      };
      const finish = (response?: Response): void => {
        clearTimeout(repeat);
        clearTimeout(deadline);
        this.#awaited.delete(branch);
        resolve(response);
      };
      const deadline = setTimeout(finish, 64 * retransmitMs);
      this.#awaited.set(branch, finish);
      transmit(retransmitMs);
    });
  }

  answered(response: Response): void {
    if (response.status >= 200) this.#awaited.get(branchOf(response))?.(response);
  }

  expire(now: number): void {
    for (const [key, { forgetAt }] of this.#served) {
      if (forgetAt > now && this.#served.size <= MAX_REMEMBERED) return;
      this.#served.delete(key);
    }
  }

  close(): void {
    this.#closed = true;
    for (const device of this.devices.values()) device.close();
    for (const finish of this.#awaited.values()) finish();
  }
}
