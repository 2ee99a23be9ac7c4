// Writes an upload into the blob store.
//
// Each attempt writes at most one new object for each fork. A fork's content is the pieces that earlier attempts left,
// followed by that object, and its hash covers them all. Bytes are counted against the limit before they are stored.
// The file is listed only by `finish`, which is refused once a write has failed.

import { createHash } from 'node:crypto';
import type { Bus } from '@partyline/bus';
import {
  type Content,
  type FileDetails,
  type Fork,
  isRefusal,
  type Piece,
  Refusal,
  sizeOfPieces,
  uploadObject,
  uploads,
} from '@partyline/model';
import { diskFull } from './store/disk.ts';
import { readPieces } from './store/open.ts';
import type { BlobStore } from './store/store.ts';

const STALL_MS = 60_000;
const REPORT_MS = 20_000;
const REPORT_BYTES = 64 * 1024 * 1024;

export type ByteSource = AsyncIterable<Buffer> | Iterable<Buffer>;

/** One attempt at an upload. If it is never finished, what arrived is kept for the next attempt and is not listed. */
export class Upload {
  readonly #written: Partial<Record<Fork, Content>> = {};
  #bytes: number;
  #reported = { bytes: 0, at: Date.now() };
  #failed = false;

  constructor(
    private readonly bus: Bus,
    private readonly store: BlobStore,
    readonly id: string,
    private readonly earlier: Record<Fork, Piece[]>,
    private readonly limit: { room: number; diskIsTighter: boolean },
  ) {
    this.#bytes = sizeOfPieces([...earlier.data, ...earlier.resource]);
  }

  /** Returns how many bytes of a fork earlier attempts stored. `write` goes on from there. */
  received(fork: Fork): number {
    return sizeOfPieces(this.earlier[fork]);
  }

  /** Yields the bytes that earlier attempts stored, for a protocol that checks them before it resumes. */
  readReceived(fork: Fork): AsyncGenerator<Buffer> {
    return readPieces(this.store, this.earlier[fork]);
  }

  /**
   * Stores the rest of a fork. Call it at most once for each fork. With `length`, a source that brings more or less
   * than that is refused. The source is never closed from here, so that a refusal can still be sent on its connection.
   */
  async write(fork: Fork, source: ByteSource, length?: number): Promise<Content> {
    try {
      this.#checkRoom(length ?? 0);
      this.#written[fork] = await this.#store(fork, source, length);
      return this.#written[fork];
    } catch (error) {
      this.#failed = true;
      // Resuming would run into the same limit, so the stored part is dropped to free its space.
      if (isRefusal(error, 'full', 'too-large')) await this.cancel().catch(() => {});
      throw error;
    }
  }

  /** Completes the upload, so that the whole file appears at once. */
  async finish(details: FileDetails = {}): Promise<void> {
    if (this.#failed) throw new Refusal('invalid', 'The upload is not whole');
    const whole = async (fork: Fork): Promise<Content> => this.#written[fork] ?? this.#store(fork, [], 0);
    const data = await whole('data');
    const resource = await whole('resource');
    const { id } = this;
    await this.bus.request(uploads.finish, { ...details, id, data, resource: resource.size > 0 ? resource : null });
  }

  /** Drops what has arrived, in earlier attempts too. */
  cancel(): Promise<void> {
    return this.bus.request(uploads.cancel, { id: this.id });
  }

  async #store(fork: Fork, source: ByteSource, length: number | undefined): Promise<Content> {
    const hash = createHash('sha256');
    for await (const bytes of readPieces(this.store, this.earlier[fork])) {
      hash.update(bytes);
      await this.#countBytes(0);
    }

    const piece = { object: uploadObject(this.id, fork), size: 0 };
    let interruption: unknown;
    const accept = async (bytes: Buffer): Promise<Buffer> => {
      piece.size += bytes.length;
      if (piece.size > (length ?? piece.size)) throw new Refusal('too-large', 'The file is longer than announced');
      await this.#countBytes(bytes.length);
      hash.update(bytes);
      return bytes;
    };
    // The store sees an ordinary end even when the source breaks, and so keeps all that arrived before the break.
    async function* accepted(): AsyncGenerator<Buffer> {
      try {
        for await (const bytes of withoutStalls(source)) yield await accept(bytes);
      } catch (error) {
        interruption = error;
      }
    }
    if (length !== 0) await this.store.write(piece.object, accepted());
    if (interruption) throw interruption;
    if (piece.size < (length ?? 0)) throw cutOff();

    const pieces = [...this.earlier[fork], piece].filter(({ size }) => size > 0);
    return { sha256: hash.digest('hex'), size: sizeOfPieces(pieces), pieces };
  }

  #checkRoom(more: number): void {
    const { room, diskIsTighter } = this.limit;
    if (this.#bytes + more <= room) return;
    if (diskIsTighter) throw diskFull();
    throw new Refusal('too-large', `The size limit and your quota leave room for ${room} bytes`);
  }

  async #countBytes(more: number): Promise<void> {
    this.#checkRoom(more);
    this.#bytes += more;
    const bytes = this.#bytes;
    if (bytes - this.#reported.bytes < REPORT_BYTES && Date.now() - this.#reported.at < REPORT_MS) return;
    this.#reported = { bytes, at: Date.now() };
    await this.bus.request(uploads.progress, { id: this.id, bytes });
  }
}

function cutOff(): Refusal {
  return new Refusal('disconnected', 'The upload was cut off');
}

/** Yields a source's bytes, and throws if it goes silent. Leaving the loop early does not close the source. */
async function* withoutStalls(source: ByteSource): AsyncGenerator<Buffer> {
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  let giveUp: (refusal: Refusal) => void;
  const timer = setTimeout(() => giveUp(new Refusal('timeout', 'The upload stalled')), STALL_MS).unref();
  try {
    for (;;) {
      timer.refresh();
      const next = await new Promise<IteratorResult<Buffer>>((resolve, reject) => {
        giveUp = reject;
        const broke = (error: unknown): void => reject(isRefusal(error) ? error : cutOff());
        Promise.resolve(iterator.next()).then(resolve, broke);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    clearTimeout(timer);
  }
}
