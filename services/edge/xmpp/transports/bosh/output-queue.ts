import type { Attributes } from '../../xml/element.ts';

const BATCH_LENGTH = 256 * 1024;
const CONGESTED_LENGTH = 64 * 1024;

/** The output that one answer will carry. All of it belongs to one stream. */
export interface Batch {
  readonly stream: string;
  attrs: Attributes;
  readonly payloads: string[];
  readonly delivered: (() => void)[];
  length: number;
}

/** A session's output while it waits for a request to go out with. */
export class OutputQueue {
  /** The length of all waiting payloads together. */
  length = 0;
  readonly #batches: Batch[] = [];
  #onDrained: (() => void)[] = [];

  get empty(): boolean {
    return this.#batches.length === 0;
  }

  get congested(): boolean {
    return this.length > CONGESTED_LENGTH;
  }

  drained(): Promise<void> {
    return this.congested ? new Promise((resolve) => this.#onDrained.push(resolve)) : Promise.resolve();
  }

  /** Starts a batch, which goes out even if it gets no payloads. */
  begin(stream: string, attrs: Attributes = {}): Batch {
    const batch = { stream, attrs, payloads: [], delivered: [], length: 0 };
    this.#batches.push(batch);
    return batch;
  }

  /** Returns the batch that takes the stream's next payload. */
  current(stream: string): Batch {
    const last = this.#batches.at(-1);
    return last?.stream === stream && last.length < BATCH_LENGTH ? last : this.begin(stream);
  }

  add(stream: string, payload: string, delivered?: () => void): void {
    const batch = this.current(stream);
    batch.payloads.push(payload);
    if (delivered) batch.delivered.push(delivered);
    batch.length += payload.length;
    this.length += payload.length;
  }

  take(): Batch | undefined {
    const batch = this.#batches.shift();
    this.length -= batch?.length ?? 0;
    if (!this.congested) for (const resolve of this.#onDrained.splice(0)) resolve();
    return batch;
  }
}
