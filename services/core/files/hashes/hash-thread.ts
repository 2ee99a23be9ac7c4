import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packagePath } from '@partyline/runtime';

const STEP_BYTES = 1024 * 1024;

export interface Hashes {
  tth: string;
  tthLeaves: Uint8Array;
  ed2k: string;
  ed2kParts: Uint8Array;
}

/** Tells the worker that the shared buffer holds `length` bytes from `offset` of a file of `size` bytes. */
export interface Step {
  offset: number;
  length: number;
  size: number;
}

/** Hashes one file at a time, off the event loop. */
export class HashThread {
  readonly #shared = Buffer.from(new SharedArrayBuffer(STEP_BYTES));
  readonly #worker = new Worker(packagePath('dist', 'hash-worker.js'), {
    workerData: this.#shared.buffer,
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  readonly #failed = new AbortController();

  constructor() {
    this.#worker.on('error', (error) => this.#failed.abort(error));
  }

  /** Returns the hashes of `size` bytes from the source, or null if the source ends early. */
  async hash(source: AsyncIterable<Buffer>, size: number): Promise<Hashes | null> {
    const step = { offset: 0, length: 0, size };
    for await (const bytes of source) {
      for (let taken = 0; taken < bytes.length; ) {
        if (step.length === STEP_BYTES) {
          await this.#run(step);
          step.offset += step.length;
          step.length = 0;
        }
        const copied = bytes.copy(this.#shared, step.length, taken);
        taken += copied;
        step.length += copied;
      }
    }
    return this.#run(step);
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  async #run(step: Step): Promise<Hashes | null> {
    this.#worker.postMessage(step);
    const [answer] = await once(this.#worker, 'message', { signal: this.#failed.signal });
    return answer;
  }
}
