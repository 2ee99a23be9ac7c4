import type { Attributes } from '../../xml/element.ts';

const PARCEL_LENGTH = 256 * 1024;
const CONGESTED_LENGTH = 64 * 1024;

/** What one answer will carry. All of it belongs to one stream. */
export interface Parcel {
  readonly stream: string;
  attrs: Attributes;
  readonly payloads: string[];
  readonly delivered: (() => void)[];
  length: number;
}

/** A session's output while it waits for a request to go out with. */
export class Parcels {
  /** Of all payloads together. */
  length = 0;
  readonly #parcels: Parcel[] = [];
  #onDrained: (() => void)[] = [];

  get empty(): boolean {
    return this.#parcels.length === 0;
  }

  get congested(): boolean {
    return this.length > CONGESTED_LENGTH;
  }

  drained(): Promise<void> {
    return this.congested ? new Promise((resolve) => this.#onDrained.push(resolve)) : Promise.resolve();
  }

  /** Starts a parcel that goes out even without payloads. */
  begin(stream: string, attrs: Attributes = {}): Parcel {
    const parcel = { stream, attrs, payloads: [], delivered: [], length: 0 };
    this.#parcels.push(parcel);
    return parcel;
  }

  /** The parcel that takes the stream's next payload. */
  current(stream: string): Parcel {
    const last = this.#parcels.at(-1);
    return last?.stream === stream && last.length < PARCEL_LENGTH ? last : this.begin(stream);
  }

  add(stream: string, payload: string, delivered?: () => void): void {
    const parcel = this.current(stream);
    parcel.payloads.push(payload);
    if (delivered) parcel.delivered.push(delivered);
    parcel.length += payload.length;
    this.length += payload.length;
  }

  take(): Parcel | undefined {
    const parcel = this.#parcels.shift();
    this.length -= parcel?.length ?? 0;
    if (!this.congested) for (const resolve of this.#onDrained.splice(0)) resolve();
    return parcel;
  }
}
