// Delivery once and in order over datagrams. The server and the terminal client use the same rules.

import { MODULUS } from './codec.ts';

/** A receiver drops whatever follows a gap, so repeating more than the oldest few is wasted. */
const RETRANSMIT_WINDOW = 16;

/** More at once would overflow the receiver's socket buffer, and then crawl through as retransmissions. */
const MAX_IN_FLIGHT = 64;
const MAX_BYTES_IN_FLIGHT = 48 * 1024;
/** A wrong guess at a Logout would lose the message before it for good, so that guess takes this many times as long. */
const LOGOUT_CAUTION = 4;

const following = (seq: number): number => (seq + 1) % MODULUS;

/** How far `seq` is past `reference`, the shorter way round. Negative when it is before. */
function distance(seq: number, reference: number): number {
  const ahead = (seq - reference + MODULUS) % MODULUS;
  return ahead > MODULUS / 2 ? ahead - MODULUS : ahead;
}

export interface Patience {
  retransmitMs: number;
  retransmissions: number;
}

export interface Line {
  transmit(datagram: Buffer): void;
  /** The oldest message was never acknowledged, and no later one can be taken without it. */
  gaveUp(): void;
}

/** Numbers messages, and sends each until it is acknowledged. It has a timer only while some are not. */
export class Sender {
  readonly #pending = new Map<number, { datagram: Buffer; dueAt: number; repeats: number }>();
  /** Messages that have a number, and wait for room among the pending ones to be sent for the first time. */
  readonly #unsent: { seq: number; datagram: Buffer }[] = [];
  #bytesInFlight = 0;
  #pendingBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly patience: Patience,
    private readonly line: Line,
    private seq = 0,
  ) {}

  get pendingBytes(): number {
    return this.#pendingBytes;
  }

  send(encode: (seq: number) => Buffer): void {
    const datagram = encode(this.seq);
    this.#unsent.push({ seq: this.seq, datagram });
    this.#pendingBytes += datagram.length;
    this.seq = following(this.seq);
    this.#fillWindow();
    if (!this.#timer) this.#retransmit();
  }

  /** Returns whether a message of that number was waiting for it. */
  acknowledged(seq: number): boolean {
    const size = this.#pending.get(seq)?.datagram.length;
    if (size === undefined) return false;
    this.#pending.delete(seq);
    this.#pendingBytes -= size;
    this.#bytesInFlight -= size;
    this.#fillWindow();
    this.#retransmit();
    return true;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#pending.clear();
    this.#unsent.length = 0;
    this.#pendingBytes = 0;
    this.#bytesInFlight = 0;
  }

  #fillWindow(): void {
    while (this.#pending.size < MAX_IN_FLIGHT && this.#bytesInFlight < MAX_BYTES_IN_FLIGHT) {
      const next = this.#unsent.shift();
      if (!next) return;
      const { seq, datagram } = next;
      this.#pending.set(seq, { datagram, dueAt: performance.now() + this.patience.retransmitMs, repeats: 0 });
      this.#bytesInFlight += datagram.length;
      this.line.transmit(datagram);
    }
  }

  /** Only the oldest message's repeats count toward giving up: the others could not have been taken. */
  #retransmit(): void {
    const now = performance.now();
    let nextDueAt = Number.POSITIVE_INFINITY;
    let place = 0;
    for (const message of this.#pending.values()) {
      if (message.dueAt <= now) {
        if (place === 0 && message.repeats++ === this.patience.retransmissions) {
          this.stop();
          this.line.gaveUp();
          return;
        }
        message.dueAt = now + this.patience.retransmitMs;
        this.line.transmit(message.datagram);
      }
      nextDueAt = Math.min(nextDueAt, message.dueAt);
      if (++place === RETRANSMIT_WINDOW) break;
    }
    clearTimeout(this.#timer);
    this.#timer = place === 0 ? undefined : setTimeout(() => this.#retransmit(), nextDueAt - now);
  }
}

/** Tells the next message from repeats and from those that have overtaken it. */
export class Receiver {
  #earlyOnes = 0;
  #zero: 'awaited' | 'skipped' | 'taken' = 'awaited';

  constructor(
    private readonly countFromOneAfter: number,
    private expected = 0,
  ) {}

  hasPassed(seq: number): boolean {
    return distance(seq, this.expected) < 0 && !(seq === 0 && this.#zero === 'skipped');
  }

  /** `next` is said once for each number. */
  place(seq: number, { isLogout = false } = {}): 'next' | 'repeat' | 'early' {
    const guessAfter = this.countFromOneAfter * (isLogout ? LOGOUT_CAUTION : 1);
    // COMPAT: one known client counts from 1. If that guess proves wrong, its 0 is taken late rather than lost.
    if (this.#zero === 'awaited' && seq === 1 && ++this.#earlyOnes === guessAfter) {
      this.#zero = 'skipped';
      this.expected = 1;
    }
    const ahead = distance(seq, this.expected);
    const lateZero = seq === 0 && this.#zero === 'skipped';
    if (ahead !== 0 && !lateZero) return ahead < 0 ? 'repeat' : 'early';
    if (seq === 0) this.#zero = 'taken';
    if (ahead === 0) this.expected = following(seq);
    return 'next';
  }
}
