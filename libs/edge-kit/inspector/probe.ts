import type { Refusal, User, WireRecord } from '@partyline/model';
import type { Meter, Metrics } from '@partyline/runtime';
import { ByteQueue } from '../wire/byte-queue.ts';
import type { Inspection } from './inspection.ts';
import { masked, type Shown, unreadable } from './masking.ts';
import type { Origin, Watches } from './watches.ts';

const MAX_ARRIVED_BYTES = 1024 * 1024;
const MAX_REASON_LENGTH = 1024;

const asBuffer = (bytes: Buffer | string): Buffer => (typeof bytes === 'string' ? Buffer.from(bytes) : bytes);

/** What all probes of one protocol share. */
export class Tap {
  readonly framesIn: Meter;
  readonly framesOut: Meter;
  readonly bytesIn: Meter;
  readonly bytesOut: Meter;

  constructor(
    readonly protocol: string,
    readonly metrics: Metrics,
    readonly watches: Watches,
  ) {
    this.framesIn = metrics.meter('frames_total', { protocol, direction: 'in' });
    this.framesOut = metrics.meter('frames_total', { protocol, direction: 'out' });
    this.bytesIn = metrics.meter('bytes_total', { protocol, direction: 'in' });
    this.bytesOut = metrics.meter('bytes_total', { protocol, direction: 'out' });
  }
}

/** Counts one client's traffic, and shows it to the wire inspector while somebody watches. */
export class Probe<Frame = unknown> implements Origin {
  readonly address: string;
  readonly port: number;
  /** How much output the client has been given in all. */
  bytesQueued = 0;
  /** Puts a name to the traffic. */
  session: { readonly id?: string; readonly user?: User } | undefined;
  /** What has come since the last frame. Only kept while watched. */
  #arrived: ByteQueue | undefined;

  constructor(
    private readonly tap: Tap,
    from: { address: string; port: number },
    private readonly inspection: Inspection<Frame> | undefined,
  ) {
    this.address = from.address;
    this.port = from.port;
  }

  get protocol(): string {
    return this.tap.protocol;
  }

  opened(): void {
    this.#record('opened', () => ({}));
  }

  /** For a transport that delivers whole frames. A stream uses `arrived` and `decoded` instead. */
  received(frame: Frame, bytes: Buffer | string): void {
    this.tap.framesIn.value++;
    this.tap.bytesIn.value += Buffer.byteLength(bytes);
    if (this.tap.watches.any) this.#record('received', () => this.#showReceived(frame, asBuffer(bytes)));
  }

  arrived(chunk: Buffer): void {
    this.tap.bytesIn.value += chunk.length;
    if (!this.tap.watches.cover(this) || (this.#arrived?.length ?? 0) > MAX_ARRIVED_BYTES) {
      this.forgetArrived();
      return;
    }
    this.#arrived ??= new ByteQueue();
    // A copy, since a decoder may unmask or decrypt in place.
    this.#arrived.push(Buffer.from(chunk));
  }

  /** Bytes that will not become a frame must not be shown as part of the next one, which knows nothing of their secrets. */
  forgetArrived(): void {
    this.#arrived = undefined;
  }

  /** A frame has ended. `unread` is how many of the bytes that arrived lie beyond it, if the decoder can tell. */
  decoded(frame: Frame, unread: number | undefined): void {
    this.tap.framesIn.value++;
    if (!this.tap.watches.any) {
      this.forgetArrived();
      return;
    }
    const bytes = this.#takeArrived(unread ?? 0);
    this.#record('received', () => {
      const shown = this.#showReceived(frame, bytes);
      // Bytes that may run on into the next frame may hold a secret of that one.
      return unread === undefined && !this.inspection?.showsUnreadable ? { ...shown, hex: undefined } : shown;
    });
  }

  sent(bytes: Buffer | string): void {
    this.queued(bytes);
    this.wrote(bytes);
  }

  /** The half of `sent` that is done for each frame. */
  queued(bytes: Buffer | string): void {
    if (bytes.length === 0) return;
    this.bytesQueued += bytes.length;
    this.tap.framesOut.value++;
    if (this.tap.watches.any) this.#record('sent', () => this.#showSent(asBuffer(bytes)));
  }

  /** The half of `sent` that can wait until frames have been joined. */
  wrote(bytes: Buffer | string): void {
    this.tap.bytesOut.value += Buffer.byteLength(bytes);
  }

  refused(refusal: Refusal): void {
    this.#explain('refused', refusal);
  }

  /** Bytes that never became a frame are shown first, since they are often the cause. */
  closed(reason?: Refusal): void {
    const rest = this.#takeArrived(0);
    if (rest.length > 0) this.#record('received', () => unreadable(rest, this.inspection?.showsUnreadable));
    if (reason) this.#explain('closed', reason);
    else this.#record('closed', () => ({}));
  }

  #explain(kind: 'refused' | 'closed', { code, message }: Refusal): void {
    this.tap.metrics.meter('refusals_total', { protocol: this.protocol, code }).value++;
    this.#record(kind, () => ({ refusal: { code, message: message.slice(0, MAX_REASON_LENGTH) } }));
  }

  #takeArrived(leaving: number): Buffer {
    return this.#arrived?.take(Math.max(0, this.#arrived.length - leaving)) ?? Buffer.alloc(0);
  }

  #showReceived(frame: Frame, bytes: Buffer): Shown {
    const { inspection } = this;
    if (!inspection) return unreadable(bytes);
    return masked(bytes, (hide) => inspection.received(frame, hide, bytes.length), inspection.showsUnreadable);
  }

  #showSent(bytes: Buffer): Shown {
    const { inspection } = this;
    if (!inspection) return unreadable(bytes);
    return masked(bytes, (hide) => inspection.sent(bytes, hide), inspection.showsUnreadable);
  }

  #record(kind: WireRecord['kind'], details: () => Partial<WireRecord>): void {
    if (!this.tap.watches.any) return;
    const { protocol, address, port, session } = this;
    const make = (): WireRecord => ({
      at: Date.now(),
      kind,
      protocol,
      address,
      port,
      name: session?.user?.name,
      ...details(),
    });
    this.tap.watches.offer(this, make);
  }
}
