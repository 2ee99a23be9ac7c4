// Delivers messages once and in order over UDP. The server and the terminal client both use it.
//
// - Each direction numbers its messages, and the sender repeats each one until it is acknowledged.
// - The receiver takes only the number that it expects. It acknowledges an earlier one again, and ignores a later one.
// - No message can be skipped, so a sender that gives up on the oldest gives up on them all.

import { MODULUS } from './codec.ts';

/** Only this many of the oldest messages are repeated, because a receiver drops whatever follows a gap. */
const RETRANSMIT_WINDOW = 16;

/**
 * A larger burst would overflow the receiver's socket buffer, and the lost messages would then be repeated only slowly.
 */
const MAX_IN_FLIGHT = 64;
const MAX_BYTES_IN_FLIGHT = 48 * 1024;
/**
 * A Logout with number 1 must arrive this many times as often as a Writer before we assume that its client counts from
 * 1. A wrong guess would end the session, and lose message 0 for good.
 */
const LOGOUT_GUESS_FACTOR = 4;

const following = (seq: number): number => (seq + 1) % MODULUS;

/** Returns how far `seq` is past `reference`, allowing for wrap-around. The result is negative if `seq` is earlier. */
function distance(seq: number, reference: number): number {
  const ahead = (seq - reference + MODULUS) % MODULUS;
  return ahead > MODULUS / 2 ? ahead - MODULUS : ahead;
}

export interface RetransmitPolicy {
  retransmitMs: number;
  retransmissions: number;
}

export interface Transport {
  transmit(datagram: Buffer): void;
  /** Is called when the oldest message has had all its repeats without an Ack. The sender has stopped by then. */
  gaveUp(): void;
}

/** Numbers messages, and repeats each until it is acknowledged. Its timer runs only while an Ack is outstanding. */
export class Sender {
  /** The messages that have been sent and not yet acknowledged, keyed by number, oldest first. */
  readonly #pending = new Map<number, { datagram: Buffer; dueAt: number; repeats: number }>();
  /** The messages that have a number but have not been sent yet, because too many others are in flight. */
  readonly #unsent: { seq: number; datagram: Buffer }[] = [];
  #bytesInFlight = 0;
  #pendingBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly policy: RetransmitPolicy,
    private readonly transport: Transport,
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

  /** Handles an Ack. Returns whether a message with that number was waiting for one. */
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
      this.#pending.set(seq, { datagram, dueAt: performance.now() + this.policy.retransmitMs, repeats: 0 });
      this.#bytesInFlight += datagram.length;
      this.transport.transmit(datagram);
    }
  }

  /**
   * Repeats the messages that are due, and sets the timer. Only the oldest message's repeats count toward giving up,
   * since the receiver cannot take the others without it.
   */
  #retransmit(): void {
    const now = performance.now();
    let nextDueAt = Number.POSITIVE_INFINITY;
    let position = 0;
    for (const message of this.#pending.values()) {
      if (message.dueAt <= now) {
        if (position === 0 && message.repeats++ === this.policy.retransmissions) {
          this.stop();
          this.transport.gaveUp();
          return;
        }
        message.dueAt = now + this.policy.retransmitMs;
        this.transport.transmit(message.datagram);
      }
      nextDueAt = Math.min(nextDueAt, message.dueAt);
      if (++position === RETRANSMIT_WINDOW) break;
    }
    clearTimeout(this.#timer);
    this.#timer = position === 0 ? undefined : setTimeout(() => this.#retransmit(), nextDueAt - now);
  }
}

/** Decides whether an incoming message is the next one, a repeat, or one that has overtaken an earlier message. */
export class Receiver {
  /** How often message 1 has arrived while message 0 was awaited. */
  #earlyArrivals = 0;
  #zero: 'awaited' | 'skipped' | 'taken' = 'awaited';

  constructor(
    private readonly countFromOneAfter: number,
    private expected = 0,
  ) {}

  /** Returns whether the message with this number has already been taken. */
  hasPassed(seq: number): boolean {
    return distance(seq, this.expected) < 0 && !(seq === 0 && this.#zero === 'skipped');
  }

  /** Classifies a message, and moves on if it is the expected one. `next` is returned only once for each number. */
  classify(seq: number, { isLogout = false } = {}): 'next' | 'repeat' | 'early' {
    const guessAfter = this.countFromOneAfter * (isLogout ? LOGOUT_GUESS_FACTOR : 1);
    // COMPAT: one of the two known clients counts from 1. If we assume so wrongly, its message 0 is taken late.
    if (this.#zero === 'awaited' && seq === 1 && ++this.#earlyArrivals === guessAfter) {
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
