// Reads and writes a socket one step at a time with `await`, for file transfers and tunnels, which have no frames.

import type { Duplex } from 'node:stream';
import { Refusal } from '@partyline/model';
import { malformed } from '../wire/decoder.ts';

export const cutOff = (): Refusal => new Refusal('disconnected', 'The connection was cut off');

export class ByteStream {
  /** How many bytes the caller has read so far. */
  position = 0;
  readonly #input: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(readonly stream: Duplex) {
    stream.on('error', () => stream.destroy()).on('close', () => this.allowSilence(undefined));
    this.#input = stream.iterator({ destroyOnReturn: false });
  }

  /** Destroys the stream once no byte has passed for `seconds`. Undefined removes the limit. */
  allowSilence(seconds: number | undefined): this {
    clearTimeout(this.#idleTimer);
    const timed = seconds !== undefined && !this.stream.destroyed;
    this.#idleTimer = timed ? setTimeout(() => this.stream.destroy(), seconds * 1000).unref() : undefined;
    return this;
  }

  keepAlive(): void {
    this.#idleTimer?.refresh();
  }

  /** Waits for another byte or for the end of the input, and returns whether it was the end. */
  async atEnd(): Promise<boolean> {
    return this.#unread.length === 0 && !(await this.#fill());
  }

  async *chunks(count: number): AsyncGenerator<Buffer> {
    for (let left = count; left > 0; ) {
      if (await this.atEnd()) throw cutOff();
      const chunk = this.#take(left);
      left -= chunk.length;
      yield chunk;
    }
  }

  async bytes(count: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.chunks(count)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async u16(): Promise<number> {
    return (await this.bytes(2)).readUInt16BE();
  }

  async skip(count: number): Promise<void> {
    for await (const _chunk of this.chunks(count));
  }

  /** Returns everything up to and including `ending`, which must come within `maxBytes`. */
  async through(ending: string, maxBytes: number): Promise<Buffer> {
    while (!this.#unread.subarray(0, maxBytes).includes(ending)) {
      if (this.#unread.length >= maxBytes) throw malformed(`A request can be at most ${maxBytes} bytes`);
      if (!(await this.#fill())) throw cutOff();
    }
    return this.#take(this.#unread.indexOf(ending) + ending.length);
  }

  /** Resolves once the operating system has taken the bytes. */
  async write(bytes: Buffer | string): Promise<void> {
    const { stream } = this;
    await new Promise<void>((resolve, reject) => {
      if (!stream.writable) return reject(cutOff());
      const done = (error?: unknown): void => {
        stream.off('close', done);
        if (error || stream.destroyed) reject(cutOff());
        else resolve();
      };
      stream.on('close', done).write(bytes, done);
    });
    this.keepAlive();
  }

  /**
   * Ends the output, and discards input until the other side closes too. Closing with unread input would reset the
   * connection, and the other side could lose the last bytes.
   */
  async close(patienceSeconds: number, finalBytes?: Buffer | string): Promise<void> {
    if (this.stream.writable) this.stream.end(finalBytes);
    this.allowSilence(patienceSeconds);
    while (await this.#next());
  }

  /** Copies bytes both ways, each no faster than its reader takes them. When one stream closes, so does the other. */
  splice(other: ByteStream): void {
    void this.#copyTo(other);
    void other.#copyTo(this);
  }

  async #copyTo(other: ByteStream): Promise<void> {
    // Input that `other` can no longer take is still read, so that the connection is not reset. See `close`.
    while (!(await this.atEnd())) await other.write(this.#take(Number.POSITIVE_INFINITY)).catch(() => {});
    const finish = (): unknown => other.stream.end(() => other.stream.destroy());
    if (this.stream.destroyed) return void finish();
    other.stream.end();
    this.stream.on('close', finish);
  }

  #take(most: number): Buffer {
    const taken = this.#unread.subarray(0, most);
    this.#unread = this.#unread.subarray(taken.length);
    this.position += taken.length;
    return taken;
  }

  async #fill(): Promise<boolean> {
    const chunk = await this.#next();
    if (!chunk) return false;
    this.keepAlive();
    this.#unread = this.#unread.length === 0 ? chunk : Buffer.concat([this.#unread, chunk]);
    return true;
  }

  #next(): Promise<Buffer | undefined> {
    return this.#input.next().then(
      ({ value }) => value,
      () => undefined,
    );
  }
}
