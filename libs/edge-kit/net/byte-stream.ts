// A stream that is read and written step by step, as transfers and tunnels are.

import type { Duplex } from 'node:stream';
import { Refusal } from '@partyline/model';
import { malformed } from '../wire/decoder.ts';

export const cutOff = (): Refusal => new Refusal('disconnected', 'The connection was cut off');

export class ByteStream {
  /** How many bytes have been taken. */
  position = 0;
  readonly #input: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);
  #silence: NodeJS.Timeout | undefined;

  constructor(readonly stream: Duplex) {
    stream.on('error', () => stream.destroy()).on('close', () => this.allowSilence(undefined));
    this.#input = stream.iterator({ destroyOnReturn: false });
  }

  /** The stream is destroyed once no byte has passed for this long. */
  allowSilence(seconds: number | undefined): this {
    clearTimeout(this.#silence);
    const timed = seconds !== undefined && !this.stream.destroyed;
    this.#silence = timed ? setTimeout(() => this.stream.destroy(), seconds * 1000).unref() : undefined;
    return this;
  }

  keepAlive(): void {
    this.#silence?.refresh();
  }

  /** Waits for another byte, or for the end. */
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

  /** Everything up to and including `ending`. */
  async through(ending: string, maxBytes: number): Promise<Buffer> {
    while (!this.#unread.subarray(0, maxBytes).includes(ending)) {
      if (this.#unread.length >= maxBytes) throw malformed(`A request can be at most ${maxBytes} bytes`);
      if (!(await this.#fill())) throw cutOff();
    }
    return this.#take(this.#unread.indexOf(ending) + ending.length);
  }

  /** Resolves once the system has taken the bytes. */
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

  /** Reads on until the other side closes too, or the system could reset the connection before all has arrived. */
  async close(patienceSeconds: number, lastWords?: Buffer | string): Promise<void> {
    if (this.stream.writable) this.stream.end(lastWords);
    this.allowSilence(patienceSeconds);
    while (await this.#next());
  }

  /** Copies both ways, each no faster than its reader takes it. When one stream is gone, the other follows. */
  splice(other: ByteStream): void {
    void this.#copyTo(other);
    void other.#copyTo(this);
  }

  async #copyTo(other: ByteStream): Promise<void> {
    // What the other cannot take any more is still read, for the reason that `close` has.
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
