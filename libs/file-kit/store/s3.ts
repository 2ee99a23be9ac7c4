// An object is kept as numbered keys of equal size. Unlike the parts of a multipart upload, these can be
// read while the upload is unfinished, which resuming needs, and every S3-compatible server can do it.

import { Refusal } from '@partyline/model';
import { errorText } from '@partyline/runtime';
import { AwsClient } from 'aws4fetch';
import { diskFull } from './disk.ts';
import type { BlobStore } from './store.ts';

/** Part of the stored format. */
const CHUNK_BYTES = 4 * 1024 * 1024;
const ANSWER_TIMEOUT_MS = 60_000;

interface S3Options {
  /** Of the bucket, or of a prefix in it. */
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
  ) {
    this.#client = new AwsClient({ ...credentials, service: 's3', retries: 3 });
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
        await this.#request('PUT', object, index++, { body });
        filled = 0;
      }
    }
    if (filled > 0) await this.#request('PUT', object, index, { body: body.subarray(0, filled) });
  }

  async *read(object: string, start: number, end: number): AsyncIterable<Buffer> {
    for (let index = Math.floor(start / CHUNK_BYTES); index * CHUNK_BYTES < end; index++) {
      const base = index * CHUNK_BYTES;
      const range = `bytes=${Math.max(start - base, 0)}-${Math.min(end - base, CHUNK_BYTES) - 1}`;
      const { body } = await this.#request('GET', object, index, { headers: { range } });
      for await (const bytes of body ?? []) yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    }
  }

  /** Chunks are written in order, so the last is found by doubling and halving. */
  async size(object: string): Promise<number> {
    let size = 0;
    let present = -1;
    let absent = Number.POSITIVE_INFINITY;
    while (absent - present > 1) {
      const index = Number.isFinite(absent) ? (present + absent) >> 1 : 2 * present + 2;
      const { ok, headers } = await this.#request('HEAD', object, index);
      if (ok) [present, size] = [index, index * CHUNK_BYTES + Number(headers.get('content-length'))];
      else absent = index;
    }
    return size;
  }

  /** From the end, so that an interrupted removal can be repeated. */
  async remove(object: string): Promise<void> {
    const count = Math.ceil((await this.size(object)) / CHUNK_BYTES);
    for (let index = count - 1; index >= 0; index--) await this.#request('DELETE', object, index);
  }

  async freeBytes(): Promise<number> {
    return Number.POSITIVE_INFINITY;
  }

  async #request(method: string, object: string, index: number, init: RequestInit = {}): Promise<Response> {
    const key = `${object}/${String(index).padStart(6, '0')}`;
    const failure = (why: string): Refusal => {
      this.logFailure(`S3 failed to ${method} ${key}: ${why}`);
      return new Refusal('unavailable', "The server's file storage does not work at the moment");
    };
    // Only the answer is timed: its body goes at the pace of whoever downloads it.
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), ANSWER_TIMEOUT_MS);
    const response = await this.#client
      .fetch(`${this.#url}/${key}`, { ...init, method, signal: patience.signal })
      .catch((error) => Promise.reject(failure(errorText(error.cause ?? error))))
      .finally(() => clearTimeout(timer));
    if (response.ok && method === 'GET') return response;
    const text = await response.text();
    if (response.ok || (response.status === 404 && (method === 'HEAD' || method === 'DELETE'))) return response;
    throw response.status === 507 ? diskFull() : failure(`${response.status} ${text.slice(0, 500)}`);
  }
}
