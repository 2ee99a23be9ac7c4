// A TCP connection or a UDP source, and the transactions on it: RFC 3261, section 17.
// Everything goes to where the client was seen, whatever its `Via` and `Contact` say.

import { randomUUID } from 'node:crypto';
import type { Remote, Session } from '@partyline/edge-kit';
import { type Answer, encodeAnswer } from './codec/answers.ts';
import { type Header, headerOf, parseValue, splitList } from './codec/mime.ts';
import { encodeMessage, type Request, type Response, type SipMessage } from './codec/sip.ts';
import type { Device } from './device.ts';

/** How long a client goes on repeating a request. */
const REPEATS_MS = 32_000;
const MAX_REMEMBERED = 4096;

export interface Transport {
  readonly name: 'UDP' | 'TCP';
  readonly remote: Remote;
  /** A UDP socket that is bound to every address cannot tell which one was dialled. */
  readonly local: { address: string | undefined; port: number };
  send(bytes: Buffer): void;
  /** For a source that may be forged. */
  reply(bytes: Buffer): void;
  admit?(session: Session): void;
  close?(): void;
}

export function placeOf(transport: Transport['name'], { address, port }: Remote): string {
  return `${transport} ${address} ${port}`;
}

function branchOf(message: SipMessage): string {
  const [via] = splitList(headerOf(message, 'Via') ?? '', ',');
  return parseValue(via).parameters.get('branch') ?? '';
}

function transactionOf(request: Request): string {
  return [branchOf(request), headerOf(request, 'Call-ID'), headerOf(request, 'CSeq')].join(' ');
}

export class Flow {
  /** By user id. One phone may have several accounts. */
  readonly devices = new Map<string, Device>();
  /** The client's requests, oldest first. One that is being handled has no answer yet. */
  readonly #served = new Map<string, { forgetAt: number; answer?: Buffer }>();
  /** Ours, by branch. */
  readonly #awaited = new Map<string, (response?: Response) => void>();
  #turn: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #closed = false;

  constructor(
    readonly transport: Transport,
    private readonly retransmitMs: number,
  ) {}

  get place(): string {
    return placeOf(this.transport.name, this.transport.remote);
  }

  get closed(): boolean {
    return this.#closed;
  }

  get idle(): boolean {
    return this.devices.size + this.#served.size + this.#awaited.size + this.#waiting === 0;
  }

  /** Whatever changes a device goes through here, so that one change ends before the next begins. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#waiting++;
    const result = this.#turn.then(work).finally(() => this.#waiting--);
    this.#turn = result.catch(() => {});
    return result;
  }

  /** Answers without remembering anything. */
  reply(request: Request, answer: Answer): void {
    this.transport.reply(encodeAnswer(request, this.transport.remote, answer));
  }

  /** Whether this is a copy of an earlier request, in which case it gets the same answer. */
  repeats(request: Request): boolean {
    const earlier = this.#served.get(transactionOf(request));
    if (earlier?.answer) this.transport.reply(earlier.answer);
    return earlier !== undefined;
  }

  serve(request: Request, handle: () => Promise<Answer>): Promise<void> {
    const transaction: { forgetAt: number; answer?: Buffer } = { forgetAt: Number.POSITIVE_INFINITY };
    this.#served.set(transactionOf(request), transaction);
    return this.inTurn(async () => {
      const answer = await handle();
      transaction.answer = encodeAnswer(request, this.transport.remote, answer);
      transaction.forgetAt = Date.now() + REPEATS_MS;
      this.transport.send(transaction.answer);
      answer.afterwards?.();
    });
  }

  /** Resolves with the final response, or without one if the client is gone. `sentBy` is our host and port. */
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
