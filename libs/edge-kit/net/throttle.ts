import { addressGroup, type GeneralSettings, TokenBucket, TokenBuckets } from '@partyline/runtime';
import { commandRate } from './limits.ts';

const BURST_SECONDS = 8;
/** Even a burst is spread out, at this multiple of the rate, so that other people's messages fit in between. */
const PEAK_FACTOR = 4;
/** This rate is enough for a person who chats. A connection within it is never slowed because of its address. */
const OWN_BYTES_PER_SECOND = 4096;
const OWN_BURST_BYTES = 64 * 1024;
/** Writing an answer costs the server far less than reading and storing a request of the same size. */
const ANSWER_WEIGHT = 1 / 16;

/**
 * Says how long a connection must wait before its next frame is handled. It counts commands per connection, and
 * bytes per address. Only a connection that has itself been heavy waits for its address's bytes, so a flooder does
 * not slow the people who share that address.
 */
export class Throttle {
  readonly #ownBytes = new TokenBucket(OWN_BYTES_PER_SECOND, OWN_BURST_BYTES);
  #resumeAt = 0;

  constructor(
    private readonly commands: TokenBucket,
    private readonly sharedBytes: TokenBuckets[],
    private readonly address: string,
  ) {}

  /** Returns how many milliseconds the next frame must wait, which is zero if it may be handled now. */
  wait(): number {
    return Math.max(this.commands.wait(), this.#resumeAt - performance.now());
  }

  countCommand(): void {
    this.commands.borrow(1);
  }

  countBytes(bytes: number): void {
    if (this.#ownBytes.take(bytes)) return;
    const waits = this.sharedBytes.map((buckets) => buckets.of(addressGroup(this.address)).borrow(bytes));
    this.#resumeAt = performance.now() + Math.max(...waits);
  }

  countAnswer(bytes: number): void {
    this.countBytes(bytes * ANSWER_WEIGHT);
  }
}

/** Returns the throttle for a new connection from `address`, or undefined while rate limits are off. */
export type Throttles = (address: string) => Throttle | undefined;

export function throttlesFor(settings: GeneralSettings): Throttles {
  const { bytesPerSecond } = settings.limits;
  const sharedBytes = [
    new TokenBuckets(bytesPerSecond, BURST_SECONDS * bytesPerSecond),
    new TokenBuckets(PEAK_FACTOR * bytesPerSecond, OWN_BURST_BYTES),
  ];
  return (address) => {
    const commands = commandRate(settings);
    return commands && new Throttle(commands, sharedBytes, address);
  };
}
