// One stream made of two HTTP requests: the body of a POST brings bytes in, and the response to a GET takes them out.
// Both carry frames, each of which is a code, a size and that many bytes.
//
// A proxy may end either request, and the client then makes a new one. POSTs are read one after another, so input stays
// in order. Output waits while there is no GET, and the tunnel is destroyed if none comes in time. A response never
// exceeds the length that it announced: when the next frame would not fit, it is padded to that length and ended.

import { Duplex } from 'node:stream';
import { type ByteStream, u32 } from '@partyline/edge-kit';

const Code = { disconnect: 0, data: 1, padding: 2 } as const;
const HEADER_BYTES = 8;
const RESPONSE_BYTES = 99_999_999;
const RECONNECT_SECONDS = 30;
const CLOSE_SECONDS = 2;

const header = (code: number, size: number): Buffer => Buffer.concat([u32(code), u32(size)]);

function responseHead(status: string, connection: string, length: number): string {
  return `HTTP/1.0 ${status}\r\n${connection}\r\nContent-Length: ${length}\r\nContent-Type: hotline/protocol\r\n\r\n`;
}

function endPost(post: ByteStream): void {
  if (!post.stream.writable) return;
  post.stream.write(responseHead('302 Found', 'Connection: close', HEADER_BYTES));
  post.stream.end(header(Code.disconnect, 0));
  post.allowSilence(CLOSE_SECONDS);
}

export class Tunnel extends Duplex {
  /** The current GET. `bytesLeft` is what remains of the length that its response announced. */
  #get: { socket: Duplex; bytesLeft: number } | undefined;
  #post: ByteStream | undefined;
  #reading: Promise<void> = Promise.resolve();
  #inputEnded = false;
  #onGet: (() => void) | undefined;
  #onRead: (() => void) | undefined;
  #reconnectTimer: NodeJS.Timeout | undefined;

  constructor() {
    super();
    this.#awaitGet();
  }

  takeGet(request: ByteStream): void {
    this.#get?.socket.destroy();
    clearTimeout(this.#reconnectTimer);
    const get = { socket: request.stream, bytesLeft: RESPONSE_BYTES };
    this.#get = get;
    get.socket.write(responseHead('200 OK', 'Proxy-Connection: Keep-Alive', RESPONSE_BYTES));
    void request.atEnd().then(() => {
      get.socket.destroy();
      if (this.#get === get) this.#awaitGet();
    });
    const waiting = this.#onGet;
    this.#onGet = undefined;
    waiting?.();
  }

  /** Takes a new POST. Whatever the previous one still holds is read first. */
  takePost(post: ByteStream, length: number): void {
    this.#post?.allowSilence(CLOSE_SECONDS);
    this.#post = post;
    // A POST that is cut off inside a frame leaves a hole in the stream, so the tunnel cannot go on.
    this.#reading = this.#reading.then(() => this.#readFrames(post, length)).catch(() => void this.destroy());
  }

  /** Sends an empty padding frame, which keeps a proxy from closing a quiet connection. */
  pad(): void {
    const get = this.#get;
    if (!get?.socket.writable || get.bytesLeft < 2 * HEADER_BYTES || get.socket.writableLength > 0) return;
    get.bytesLeft -= HEADER_BYTES;
    get.socket.write(header(Code.padding, 0));
  }

  override _read(): void {
    this.#onRead?.();
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error | null) => void): void {
    this.#send(Code.data, chunk, done);
  }

  override _final(done: (error?: Error | null) => void): void {
    this.#send(Code.disconnect, Buffer.alloc(0), (error) => {
      done(error);
      this.destroy();
    });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#reconnectTimer);
    const socket = this.#get?.socket.end();
    if (socket) setTimeout(() => socket.destroy(), CLOSE_SECONDS * 1000).unref();
    if (this.#post) endPost(this.#post);
    this.#onRead?.();
    done(error);
  }

  #awaitGet(): void {
    this.#get = undefined;
    if (!this.destroyed) this.#reconnectTimer = setTimeout(() => this.destroy(), RECONNECT_SECONDS * 1000).unref();
  }

  #send(code: number, bytes: Buffer, done: (error?: Error | null) => void): void {
    const get = this.#get;
    // There must always be space left for the header of the padding frame that fills up the response.
    if (get && get.bytesLeft < bytes.length + 2 * HEADER_BYTES) {
      const filler = Buffer.alloc(get.bytesLeft - HEADER_BYTES);
      get.socket.end(Buffer.concat([header(Code.padding, filler.length), filler]));
      this.#awaitGet();
    }
    if (!get || !this.#get) {
      this.#onGet = () => this.#send(code, bytes, done);
      return;
    }
    get.bytesLeft -= HEADER_BYTES + bytes.length;
    get.socket.write(Buffer.concat([header(code, bytes.length), bytes]), done);
  }

  async #readFrames(post: ByteStream, length: number): Promise<void> {
    const end = post.position + length;
    while (!this.#inputEnded && !this.destroyed && post.position < end && !(await post.atEnd())) {
      const frame = await post.bytes(HEADER_BYTES);
      const [code, size] = [frame.readUInt32BE(0), frame.readUInt32BE(4)];
      if (code === Code.disconnect) {
        this.#inputEnded = true;
        this.push(null);
      } else if (code === Code.data) {
        for await (const chunk of post.chunks(size)) await this.#pushInput(chunk);
      } else {
        await post.skip(size);
      }
    }
    endPost(post);
    void post.close(CLOSE_SECONDS);
  }

  async #pushInput(chunk: Buffer): Promise<void> {
    if (this.destroyed || this.push(chunk)) return;
    await new Promise<void>((resolve) => {
      this.#onRead = resolve;
    });
  }
}
