import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { type Decoder, DelimitedDecoder, utf8 } from '@partyline/edge-kit';
import { errorCode, errorText, hostAndPort, StartupError } from '@partyline/runtime';
import type { Terminal } from './terminal.ts';

const MAX_FRAME_BYTES = 32 * 1024 * 1024;
const ANSWER_MS = 30_000;
/** How long `end` tolerates silence. A server that is throttling a long piped input may send nothing for a while. */
const GOODBYE_MS = 120_000;

export interface Target {
  host: string;
  port: number;
  tls?: boolean;
  localAddress?: string;
}

export const lineDecoder = (): Decoder<string> =>
  new DelimitedDecoder(0x0a, (bytes) => utf8.decode(bytes).replace(/\r$/, ''));

/** A TCP connection to the server. Losing it ends the client. */
export class Stream<Frame> {
  #awaited: { wanted(frame: Frame): boolean; resolve(frame: Frame): void } | undefined;
  #leaving = false;
  /** The error that is shown if the server closes the connection. */
  whenClosed = 'The server closed the connection.';

  private constructor(
    private readonly socket: Socket,
    private readonly terminal: Terminal,
  ) {}

  /** Connects to the server. `receive` is given every frame, including the answers that `ask` waits for. */
  static async open<Frame>(
    { host, port, tls, localAddress }: Target,
    decoder: Decoder<Frame>,
    terminal: Terminal,
    receive: (frame: Frame, stream: Stream<Frame>) => void,
  ): Promise<Stream<Frame>> {
    const socket = tls ? connectTls({ host, port }) : connect({ host, port, localAddress, noDelay: true });
    await once(socket, tls ? 'secureConnect' : 'connect').catch((error) => {
      const why = errorCode(error) === 'ECONNREFUSED' ? 'nothing listens there. Check -s and -p' : errorText(error);
      throw new StartupError(`Cannot reach ${hostAndPort(host, port)}: ${why}.`);
    });
    const stream = new Stream<Frame>(socket, terminal);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => stream.#leaving || terminal.fail(stream.whenClosed));
    socket.on('data', (chunk) => {
      try {
        decoder.push(chunk);
        for (let frame = decoder.next(MAX_FRAME_BYTES); frame !== undefined; frame = decoder.next(MAX_FRAME_BYTES)) {
          receive(frame, stream);
          stream.#offer(frame);
        }
      } catch (error) {
        socket.pause();
        terminal.fail(`The server does not speak this protocol: ${errorText(error)}.`);
      }
    });
    return stream;
  }

  /** Resolves once the system has taken the bytes, so that a pipe is read no faster than that. */
  send(bytes: Buffer | string): Promise<void> {
    return new Promise((resolve) => this.socket.write(bytes, () => resolve()));
  }

  /** Sends a request and waits for its answer. */
  ask(request: Buffer | string, wanted: (frame: Frame) => boolean): Promise<Frame> {
    const timer = setTimeout(() => this.terminal.fail('The server does not answer. Check --protocol.'), ANSWER_MS);
    this.socket.write(request);
    return new Promise<Frame>((resolve) => {
      this.#awaited = { wanted, resolve };
    }).finally(() => clearTimeout(timer));
  }

  /** Sends `finalBytes`, closes our half of the connection, and keeps reading until the server has closed its half. */
  async end(finalBytes: Buffer | string = ''): Promise<void> {
    this.#leaving = true;
    if (this.socket.destroyed) return;
    this.socket.end(finalBytes).setTimeout(GOODBYE_MS, () => this.socket.destroy());
    await new Promise((resolve) => this.socket.once('close', resolve));
  }

  #offer(frame: Frame): void {
    if (!this.#awaited?.wanted(frame)) return;
    this.#awaited.resolve(frame);
    this.#awaited = undefined;
  }
}
