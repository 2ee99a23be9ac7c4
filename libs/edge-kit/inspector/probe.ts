import type { Refusal, User, WireRecord } from '@partyline/model';
import type { Meter, Metrics } from '@partyline/runtime';
import { ByteQueue } from '../wire/byte-queue.ts';
import type { Inspection } from './inspection.ts';
import { masked, type Shown, unreadable } from './masking.ts';
import type { Origin, Watches } from './watches.ts';

const MAX_ARRIVED_BYTES = 1024 * 1024;
const MAX_REASON_LENGTH = 1024;

const asBuffer = (bytes: Buffer | string): Buffer => (typeof bytes === 'string' ? Buffer.from(bytes) : bytes);

/** Holds the meters and watches that all probes of one protocol share. */
export class ProtocolTraffic {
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
  /** How many bytes have been queued for the client in all. */
  bytesQueued = 0;
  /** The client's session, once it has one. Records take the user's name from it. */
  session: { readonly id?: string; readonly user?: User } | undefined;
  /** The bytes that have arrived since the last frame. They are kept only while an operator watches. */
  #arrived: ByteQueue | undefined;

  constructor(
    private readonly traffic: ProtocolTraffic,
    from: { address: string; port: number },
    private readonly inspection: Inspection<Frame> | undefined,
  ) {
    this.address = from.address;
    this.port = from.port;
  }

  get protocol(): string {
    return this.traffic.protocol;
  }

  opened(): void {
    this.#record('opened', () => ({}));
  }

  /** Reports a frame from a transport that delivers whole frames. A stream uses `arrived` and `decoded` instead. */
  received(frame: Frame, bytes: Buffer | string): void {
    this.traffic.framesIn.value++;
    this.traffic.bytesIn.value += Buffer.byteLength(bytes);
    if (this.traffic.watches.any) this.#record('received', () => this.#showReceived(frame, asBuffer(bytes)));
  }

  arrived(chunk: Buffer): void {
    this.traffic.bytesIn.value += chunk.length;
    if (!this.traffic.watches.cover(this) || (this.#arrived?.length ?? 0) > MAX_ARRIVED_BYTES) {
      this.forgetArrived();
      return;
    }
    this.#arrived ??= new ByteQueue();
    // The chunk is copied, since a decoder may unmask or decrypt it in place.
    this.#arrived.push(Buffer.from(chunk));
  }

  /** Drops bytes that will not become a frame. Shown as part of the next frame, their secrets would not be masked. */
  forgetArrived(): void {
    this.#arrived = undefined;
  }

  /** Reports a frame from a stream. `unread` is how many bytes that arrived lie beyond it, if the decoder can tell. */
  decoded(frame: Frame, unread: number | undefined): void {
    this.traffic.framesIn.value++;
    if (!this.traffic.watches.any) {
      this.forgetArrived();
      return;
    }
    const bytes = this.#takeArrived(unread ?? 0);
    this.#record('received', () => {
      const shown = this.#showReceived(frame, bytes);
      // Without `unread`, the bytes may include the start of the next frame, whose secrets are not masked.
      return unread === undefined && !this.inspection?.showsUnreadable ? { ...shown, hex: undefined } : shown;
    });
  }

  sent(bytes: Buffer | string): void {
    this.queued(bytes);
    this.wrote(bytes);
  }

  /** Counts and records one frame of output. This is the first half of `sent`. */
  queued(bytes: Buffer | string): void {
    if (bytes.length === 0) return;
    this.bytesQueued += bytes.length;
    this.traffic.framesOut.value++;
    if (this.traffic.watches.any) this.#record('sent', () => this.#showSent(asBuffer(bytes)));
  }

  /** Counts the bytes of one write, which may hold several frames. This is the second half of `sent`. */
  wrote(bytes: Buffer | string): void {
    this.traffic.bytesOut.value += Buffer.byteLength(bytes);
  }

  refused(refusal: Refusal): void {
    this.#explain('refused', refusal);
  }

  /**
   * Reports the end of the connection. Bytes that never became a frame are shown first, as they are often the cause.
   */
  closed(reason?: Refusal): void {
    const rest = this.#takeArrived(0);
    if (rest.length > 0) this.#record('received', () => unreadable(rest, this.inspection?.showsUnreadable));
    if (reason) this.#explain('closed', reason);
    else this.#record('closed', () => ({}));
  }

  #explain(kind: 'refused' | 'closed', { code, message }: Refusal): void {
    this.traffic.metrics.meter('refusals_total', { protocol: this.protocol, code }).value++;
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
    if (!this.traffic.watches.any) return;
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
    this.traffic.watches.offer(this, make);
  }
}
