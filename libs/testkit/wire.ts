import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { PATIENCE_MS } from './eventually.ts';

/** Returns the bytes that a hex string spells. It may hold spaces and line breaks. */
export function hex(text: string): Buffer {
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** A bare TCP client, for saying exactly which bytes go out and which must come back. */
export class Wire {
  static #gathered: Wire[] | undefined;
  static #gatheringFrom: string | undefined;
  #unread: Buffer = Buffer.alloc(0);
  #closed = false;
  #wake: (() => void) | undefined;

  constructor(public socket: Socket) {
    Wire.#gathered?.push(this);
    this.#listen();
  }

  /**
   * Returns what `open` gives, with the connections that were made meanwhile and are still open. They are made from
   * `localAddress` unless they name their own. Only one call may be under way.
   */
  static async gather<Result>(open: () => Promise<Result>, localAddress?: string): Promise<[Result, Wire[]]> {
    Wire.#gatheringFrom = localAddress;
    const wires: Wire[] = [];
    Wire.#gathered = wires;
    try {
      return [await open(), wires.filter(({ socket }) => !socket.destroyed)];
    } finally {
      Wire.#gathered = Wire.#gatheringFrom = undefined;
    }
  }

  static async connect(port: number, localAddress = Wire.#gatheringFrom): Promise<Wire> {
    const socket = connect({ host: '127.0.0.1', port, localAddress, noDelay: true });
    await once(socket, 'connect');
    return new Wire(socket);
  }

  async startTls(): Promise<void> {
    this.socket.removeAllListeners('data');
    this.socket = connectTls({ socket: this.socket, rejectUnauthorized: false });
    this.#listen();
    await once(this.socket, 'secureConnect');
  }

  write(bytes: Buffer | string): void {
    this.socket.write(bytes);
  }

  /** Waits until `sizeOf` can tell the next frame's size and that many bytes have arrived, and returns them. */
  async frame(sizeOf: (unread: Buffer) => number | undefined, patienceMs = PATIENCE_MS): Promise<Buffer> {
    let size: number | undefined;
    const complete = (): boolean => {
      size = sizeOf(this.#unread);
      return size !== undefined && size <= this.#unread.length;
    };
    await this.#waitFor(complete, patienceMs);
    const taken = this.#unread.subarray(0, size);
    this.#unread = this.#unread.subarray(size);
    return taken;
  }

  bytes(count: number): Promise<Buffer> {
    return this.frame(() => count);
  }

  /** Takes everything up to and including `ending`. */
  through(ending: Buffer | string, patienceMs?: number): Promise<Buffer> {
    const sizeOf = (unread: Buffer): number | undefined =>
      unread.includes(ending) ? unread.indexOf(ending) + Buffer.byteLength(ending) : undefined;
    return this.frame(sizeOf, patienceMs);
  }

  /** Returns the next line, without its CR LF. */
  async line(): Promise<string> {
    return (await this.through('\r\n')).toString().slice(0, -2);
  }

  /** Waits for the server to close the connection, and returns what was left unread. */
  async rest(): Promise<Buffer> {
    await this.#waitFor(() => this.#closed, PATIENCE_MS);
    return this.bytes(this.#unread.length);
  }

  /** Calls `receive` with every frame from now on. */
  onFrames(sizeOf: (unread: Buffer) => number | undefined, receive: (frame: Buffer) => void): void {
    const next = (): Promise<Buffer | undefined> => this.frame(sizeOf, 2 ** 31 - 1).catch(() => undefined);
    void (async () => {
      for (let frame = await next(); frame; frame = await next()) receive(frame);
    })();
  }

  /** Reads and throws away whatever arrives from now on. */
  discard(): void {
    this.socket.removeAllListeners('data').resume();
  }

  close(): void {
    this.socket.destroy();
  }

  #listen(): void {
    this.socket.on('error', () => {});
    this.socket.on('data', (chunk) => {
      this.#unread = Buffer.concat([this.#unread, chunk]);
      this.#wake?.();
    });
    this.socket.on('close', () => {
      this.#closed = true;
      this.#wake?.();
    });
  }

  async #waitFor(condition: () => boolean, patienceMs: number): Promise<void> {
    const giveUpAt = performance.now() + patienceMs;
    while (!condition()) {
      const problem = this.#closed ? 'The connection closed' : performance.now() >= giveUpAt ? 'Timed out' : undefined;
      if (problem) throw new Error(`${problem}; unread: ${JSON.stringify(this.#unread.toString('latin1', 0, 2000))}`);
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, giveUpAt - performance.now());
      });
      clearTimeout(timer);
    }
  }
}

/** Returns a `sizeOf` function for `Wire.frame` and `Wire.onFrames`, for frames that end in `byte`. */
export function endingIn(byte: number): (unread: Buffer) => number | undefined {
  return (unread) => unread.indexOf(byte) + 1 || undefined;
}
