// Feeds one client's frames to its protocol, in order. The next frame is taken only while all of these hold:
//
// - The handler of the last frame has finished, and the work that handlers passed to `track` is within its caps.
// - The client has read most of what it was sent. Small requests therefore cannot pile up large answers.
// - The client is within its rates.
//
// Meanwhile the socket is paused, so that what the client sends waits on its side. Whatever goes wrong while a frame is
// decoded, handled or answered ends this connection at most.
//
// Frames that arrived before the client hung up are still handled. Closing happens once, and in this order: the peer
// says why, the output is flushed, the peer's `closed` is called, and the attached session ends.

import type { Duplex } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';
import { internalError } from '@partyline/bus';
import { isRefusal, Refusal } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { Probe } from '../inspector/probe.ts';
import type { Decoder } from '../wire/decoder.ts';
import type { Link } from '../world/link.ts';
import { fellBehind } from './limits.ts';
import { type Bytes, type Pages, SendQueue } from './send-queue.ts';
import type { Throttle } from './throttle.ts';

const MAX_TRACKED_COMMANDS = 256;
const MAX_TRACKED_BYTES = 512 * 1024;
const CLOSE_GRACE_MS = 2000;

/** The protocol's side of a connection. */
export interface Peer<Frame> {
  readonly decoder: Decoder<Frame>;
  /** Handles one frame. The next waits for a promise returned here; work passed to `Connection.track` lets it go on. */
  handle(frame: Frame): void | Promise<void>;
  /** Tells the client that a frame was refused. The connection stays open, unless this method closes it. */
  refuse(refusal: Refusal, frame: Frame): void;
  /** Tells the client why the connection is about to be closed. */
  farewell(reason: Refusal): void;
  /** Shows the user a line of text from the server. */
  notice(text: string): void;
  closed?(): void;
  /** Whether output that the peer queues outside the connection has piled up. If so, frames wait for `drained`. */
  readonly congested?: boolean;
  drained?(): Promise<void>;
}

export interface Addresses {
  /** The client's address, as observed here or by a trusted balancer. */
  address: string;
  port: number;
  /** The address that the client dialled. */
  localAddress: string;
  localPort: number;
}

export class Connection implements Link {
  readonly address: string;
  readonly #sendQueue: SendQueue;
  #stream: Duplex;
  #peer!: Peer<unknown>;
  #session: { close(): unknown } | undefined;
  #loginTimer: NodeJS.Timeout | undefined;
  #admitted = false;
  #closed = false;
  #inputEnded = false;
  /** Whether the next frame is waiting for a handler, for the rate limit, or for the client to read. */
  #busy = false;
  /** Whether the decoder had no whole frame when it was last asked. */
  #needsInput = true;
  #tracked = 0;
  #trackedBytes = 0;
  /**
   * How many bytes have arrived since the last frame was taken. They are counted against the rate with the next one.
   */
  #uncountedBytes = 0;
  #onSettled: (() => void) | undefined;

  constructor(
    private readonly runtime: Runtime,
    stream: Duplex,
    readonly addresses: Addresses,
    readonly probe: Probe,
    private readonly throttle?: Throttle,
  ) {
    const { limits } = runtime.settings;
    this.address = addresses.address;
    this.#stream = stream;
    const overflowed = (): void => this.close(fellBehind(limits.backlogBytes));
    this.#sendQueue = new SendQueue(stream, limits.backlogBytes, overflowed, probe, (error) => this.#abort(error));
    probe.opened();
    this.#allowForLogin(limits.loginSeconds);
  }

  get closed(): boolean {
    return this.#closed;
  }

  get secure(): boolean {
    return this.#stream instanceof TLSSocket;
  }

  get congested(): boolean {
    return this.#sendQueue.congested;
  }

  get backlogged(): boolean {
    return this.#sendQueue.backlogged;
  }

  countWork(bytes: number): void {
    this.throttle?.countBytes(bytes);
  }

  start<Frame>(peer: Peer<Frame>): void {
    this.#peer = peer as Peer<unknown>;
    this.#read(this.#stream);
  }

  /** Takes bytes as if they had come from the client's socket. */
  receive(chunk: Buffer): void {
    if (this.#closed) return;
    if (this.#tracked > 0) this.#trackedBytes += chunk.length;
    if (this.blocked) this.#stream.pause();
    this.probe.arrived(chunk);
    this.#uncountedBytes += chunk.length;
    this.#needsInput = false;
    this.#guarded(() => this.#peer.decoder.push(chunk));
    this.#pump();
  }

  /**
   * Queues output. `onWritten` is called once the operating system has taken it, and never if the socket breaks first.
   */
  send(bytes: Bytes, onWritten?: () => void): void {
    this.#sendQueue.send(bytes, onWritten);
  }

  /** Sends a long answer, page by page, as fast as the client reads. Later output waits behind it. */
  sendPages(pages: Pages): Promise<void> {
    return this.#sendQueue.sendPages(pages);
  }

  drained(): Promise<void> {
    return this.#sendQueue.sendPages([]);
  }

  /**
   * Lets later frames be handled while `work` is under way, up to a cap. If it is refused, `frame` gets the refusal.
   */
  track(work: Promise<unknown>, frame: unknown): void {
    this.#tracked++;
    const done = (): void => {
      if (--this.#tracked === 0) {
        this.#trackedBytes = 0;
        this.#onSettled?.();
        this.#onSettled = undefined;
      }
      this.#pump();
    };
    work.then(done, (error) => {
      this.#fail(error, frame);
      done();
    });
  }

  /** Resolves once no tracked work is left. A handler awaits it when its answer must follow the earlier ones. */
  async settled(): Promise<void> {
    if (this.#tracked === 0) return;
    const earlier = this.#onSettled;
    await new Promise<void>((resolve) => {
      this.#onSettled = () => {
        earlier?.();
        resolve();
      };
    });
  }

  /** Allows more time to log in, while a person types a name or reads an agreement. */
  waitForPerson(): void {
    if (!this.#admitted) this.#allowForLogin(this.runtime.settings.limits.slowLoginSeconds);
  }

  /** Lifts the time limit and the smaller frame limit that hold before login. Signing in calls this by itself. */
  admit(session?: Probe['session']): void {
    if (session) this.probe.session = session;
    this.#admitted = true;
    clearTimeout(this.#loginTimer);
    this.#loginTimer = undefined;
  }

  /** Ties a session to the connection, or lets go of it. A client that signs out must sign in again in time. */
  attach(session: ({ close(): unknown } & Probe['session']) | undefined): void {
    this.#session = session;
    if (session) this.admit(session);
    else if (!this.#closed) this.#allowForLogin(this.runtime.settings.limits.slowLoginSeconds);
  }

  notice(text: string): void {
    this.#peer.notice(text);
  }

  /** Switches to TLS. The caller's decoder must drop whatever it holds, since those bytes came in the clear. */
  startTls(secureContext: SecureContext): void {
    this.#sendQueue.flush();
    this.probe.forgetArrived();
    this.#stream.removeAllListeners('data').removeAllListeners('end');
    this.#stream = new TLSSocket(this.#stream, { isServer: true, secureContext });
    this.#sendQueue.stream = this.#stream;
    this.#read(this.#stream);
  }

  /** Closes the connection. If there is a reason, the peer first tells it to the client. */
  close(reason?: Refusal): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#loginTimer);
    this.#sendQueue.abandonPages();
    if (reason) {
      this.runtime.log.debug({ address: this.address, refusal: reason.code }, reason.message);
      this.#guarded(() => this.#peer.farewell(reason));
    }
    this.#sendQueue.end();
    this.probe.closed(reason);
    // Unread input would make the operating system reset the connection before the client has read our last output.
    const stream = this.#stream.resume();
    if (!stream.destroyed) {
      const timer = setTimeout(() => stream.destroy(), CLOSE_GRACE_MS);
      stream.once('close', () => clearTimeout(timer));
    }
    this.#guarded(() => this.#peer.closed?.());
    this.#session?.close();
  }

  #read(stream: Duplex): void {
    const ended = (): void => {
      this.#inputEnded = true;
      this.#pump();
    };
    stream.on('end', ended).on('close', ended);
    stream.on('error', () => stream.destroy());
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
    stream.resume();
  }

  /** Whether the server is holding back the client's frames. Silence during that time is not the client's fault. */
  get blocked(): boolean {
    return this.#busy || this.#tracked >= MAX_TRACKED_COMMANDS || this.#trackedBytes > MAX_TRACKED_BYTES;
  }

  /** Handles frames until something holds them back or none is left, even if the client has already hung up. */
  #pump(): void {
    const { frameBytes, frameBytesBeforeLogin } = this.runtime.settings.limits;
    while (!this.#closed && !this.blocked) {
      const backpressure = this.#backpressure();
      if (backpressure) {
        this.#waitFor(backpressure);
        return;
      }
      let frame: unknown;
      try {
        frame = this.#peer.decoder.next(this.#admitted ? frameBytes : frameBytesBeforeLogin);
      } catch (error) {
        this.#abort(error);
        return;
      }
      this.#needsInput = frame === undefined;
      if (frame === undefined) {
        if (!this.#inputEnded) this.#stream.resume();
        else if (this.#tracked === 0) this.close();
        return;
      }
      this.throttle?.countCommand();
      this.throttle?.countBytes(this.#uncountedBytes);
      this.#uncountedBytes = 0;
      this.probe.decoded(frame, this.#peer.decoder.unread);
      this.#handle(frame);
    }
  }

  /** Returns what the next frame must wait for, if anything. A connection with nothing to handle never waits. */
  #backpressure(): Promise<unknown> | undefined {
    if (this.#needsInput) return undefined;
    if (this.#sendQueue.busy) return this.#sendQueue.cleared();
    if (this.#peer.congested && this.#stream.writable) return this.#peer.drained?.();
    const delay = this.throttle?.wait() ?? 0;
    return delay > 0 ? new Promise((resolve) => setTimeout(resolve, delay)) : undefined;
  }

  #handle(frame: unknown): void {
    const sentBefore = this.probe.bytesQueued;
    const countAnswer = (): void => this.throttle?.countAnswer(this.probe.bytesQueued - sentBefore);
    try {
      const work = this.#peer.handle(frame);
      if (work) this.#waitFor(work.then(countAnswer, (error) => this.#fail(error, frame)));
      else countAnswer();
    } catch (error) {
      this.#fail(error, frame);
    }
  }

  #waitFor(work: Promise<unknown>): void {
    this.#busy = true;
    void work.then(() => {
      this.#busy = false;
      this.#pump();
    });
  }

  #fail(error: unknown, frame: unknown): void {
    if (!isRefusal(error)) this.#abort(error);
    else if (!this.#closed) {
      this.probe.refused(error);
      this.#guarded(() => this.#peer.refuse(error, frame));
    }
  }

  #abort(error: unknown): void {
    if (!isRefusal(error)) this.runtime.report(error, 'a connection');
    this.close(isRefusal(error) ? error : internalError());
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#abort(error);
    }
  }

  #allowForLogin(seconds: number): void {
    clearTimeout(this.#loginTimer);
    const expire = (): void => this.close(new Refusal('timeout', `You did not log in within ${seconds} seconds`));
    this.#loginTimer = setTimeout(expire, seconds * 1000);
  }
}
