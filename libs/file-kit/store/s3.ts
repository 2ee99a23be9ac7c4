// A blob store in an S3-compatible bucket.
//
// An object is kept as chunks under numbered keys. They are written in order, and all but the last are full. Unlike the
// parts of a multipart upload, they can be read while the upload is unfinished, which resuming needs, and they work on
// every S3-compatible server.

import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '@partyline/model';
import { errorText } from '@partyline/runtime';
import { AwsClient } from 'aws4fetch';
import { diskFull } from './disk.ts';
import type { BlobStore } from './store.ts';

/** This size is part of the stored format: with another, existing objects could not be read. */
const CHUNK_BYTES = 4 * 1024 * 1024;
const RESPONSE_TIMEOUT_MS = 60_000;
const RETRY_FOR_MS = 15_000;
const LONGEST_RETRY_DELAY_MS = 2000;

/** A failure that is worth retrying: a broken connection, an overloaded store, or bytes damaged on the way. */
class TransientFailure extends Error {}

const isTransient = (status: number, text: string): boolean =>
  status >= 500 || status === 408 || status === 429 || /<Code>(RequestTimeout|BadDigest)</.test(text);

const keyOf = (object: string, index: number): string => `${object}/${String(index).padStart(6, '0')}`;

interface S3Options {
  /** The URL of the bucket, or of a prefix in it. */
  url: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
}

export class S3Store implements BlobStore {
  readonly #client: AwsClient;
  readonly #url: string;

  constructor(
    { url, ...credentials }: S3Options,
    private readonly logFailure: (what: string) => void,
    private readonly retryForMs = RETRY_FOR_MS,
  ) {
    this.#client = new AwsClient({ ...credentials, service: 's3', retries: 0 });
    this.#url = url.replace(/\/+$/, '');
  }

  async write(object: string, source: AsyncIterable<Buffer>): Promise<void> {
    const body = Buffer.allocUnsafe(CHUNK_BYTES);
    let filled = 0;
    let index = 0;
    for await (const bytes of source) {
      for (let taken = 0; taken < bytes.length; ) {
        const copied = bytes.copy(body, filled, taken);
        taken += copied;
        filled += copied;
        if (filled < CHUNK_BYTES) continue;
        await this.#put(keyOf(object, index++), body);
        filled = 0;
      }
    }
    if (filled > 0) await this.#put(keyOf(object, index), body.subarray(0, filled));
  }

  async *read(object: string, start: number, end: number): AsyncIterable<Buffer> {
    for (let index = Math.floor(start / CHUNK_BYTES); index * CHUNK_BYTES < end; index++) {
      const base = index * CHUNK_BYTES;
      yield* this.#readRange(keyOf(object, index), Math.max(start - base, 0), Math.min(end - base, CHUNK_BYTES));
    }
  }

  /** Chunks are written in order, so the last one is found by doubling the index and then by binary search. */
  async size(object: string): Promise<number> {
    let size = 0;
    let present = -1;
    let absent = Number.POSITIVE_INFINITY;
    while (absent - present > 1) {
      const index = Number.isFinite(absent) ? (present + absent) >> 1 : 2 * present + 2;
      const { ok, headers } = await this.#request('HEAD', keyOf(object, index));
      if (ok) [present, size] = [index, index * CHUNK_BYTES + Number(headers.get('content-length'))];
      else absent = index;
    }
    return size;
  }

  /** Removes the last chunk first, so that `size` still finds the rest if the removal is interrupted. */
  async remove(object: string): Promise<void> {
    const count = Math.ceil((await this.size(object)) / CHUNK_BYTES);
    for (let index = count - 1; index >= 0; index--) await this.#request('DELETE', keyOf(object, index));
  }

  async freeBytes(): Promise<number> {
    return Number.POSITIVE_INFINITY;
  }

  async #put(key: string, body: Buffer<ArrayBuffer>): Promise<void> {
    await this.#request('PUT', key, {
      body,
      headers: { 'content-md5': createHash('md5').update(body).digest('base64') },
    });
  }

  /**
   * Yields a range of one chunk. A store cuts off a download whose reader pauses for long, so a broken one is resumed
   * where it stopped.
   */
  async *#readRange(key: string, start: number, end: number): AsyncGenerator<Buffer> {
    let position = start;
    for (let failuresInARow = 0; position < end; ) {
      const before = position;
      const { body } = await this.#request('GET', key, { headers: { range: `bytes=${position}-${end - 1}` } });
      try {
        for await (const bytes of body ?? []) {
          position += bytes.length;
          yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
        }
        return;
      } catch (error) {
        // `fetch` reports a broken connection as a TypeError. Anything else was thrown by the reader.
        if (!(error instanceof TypeError)) throw error;
        failuresInARow = position > before ? 0 : failuresInARow + 1;
        if (failuresInARow > 5) throw this.#failure('GET', key, errorText(error.cause ?? error));
        await sleep(failuresInARow * 200);
      }
    }
  }

  /** Makes a request, and retries it for a while after transient failures. All of our requests are safe to repeat. */
  async #request(method: string, key: string, init: RequestInit = {}): Promise<Response> {
    const giveUpAt = performance.now() + this.retryForMs;
    for (let delay = 50; ; delay = Math.min(2 * delay, LONGEST_RETRY_DELAY_MS)) {
      try {
        return await this.#attempt(method, key, init);
      } catch (error) {
        if (!(error instanceof TransientFailure)) throw error;
        if (performance.now() >= giveUpAt) throw this.#failure(method, key, error.message);
        await sleep(delay * (0.5 + Math.random() / 2));
      }
    }
  }

  async #attempt(method: string, key: string, init: RequestInit): Promise<Response> {
    const broken = (error: Error): never => {
      throw new TransientFailure(errorText(error.cause ?? error));
    };
    // Only the wait for the headers is timed, because the body goes at the pace of whoever downloads it.
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), RESPONSE_TIMEOUT_MS);
    const response = await this.#client
      .fetch(`${this.#url}/${key}`, { ...init, method, signal: timeout.signal })
      .catch(broken)
      .finally(() => clearTimeout(timer));
    const { ok, status } = response;
    if (ok && method === 'GET') return response;
    const text = await response.text().catch(broken);
    if (ok || (status === 404 && (method === 'HEAD' || method === 'DELETE'))) return response;
    if (status === 507) throw diskFull();
    const why = `${status} ${text.slice(0, 500)}`;
    throw isTransient(status, text) ? new TransientFailure(why) : this.#failure(method, key, why);
  }

  #failure(method: string, key: string, why: string): Refusal {
    this.logFailure(`S3 failed to ${method} ${key}: ${why}`);
    return new Refusal('unavailable', "The server's file storage does not work at the moment");
  }
}
