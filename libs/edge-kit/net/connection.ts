// Feeds one client's frames to its protocol, in order. The next frame is taken only while all of these hold:
//
// - The handler of the last frame has finished, and not too much tracked work is under way.
// - The client has read most of what it was sent. Small requests therefore cannot pile up large answers.
// - The client is within its rates.
//
// Meanwhile the socket is paused, so that what the client sends waits on its side. Whatever goes wrong while a frame
// is decoded, handled or answered ends this connection at most.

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
  /** The next frame waits for a promise returned here. See `Connection.track` for work that need not hold it up. */
  handle(frame: Frame): void | Promise<void>;
  /** Says that a frame was refused. The connection stays, unless this closes it. */
  refuse(refusal: Refusal, frame: Frame): void;
  /** Says why the connection is about to be closed. */
  farewell(reason: Refusal): void;
  /** Shows a line from the server. */
  notice(text: string): void;
  closed?(): void;
  /** For a peer that queues output of its own, outside the connection. No frame is handled until that has drained. */
  readonly congested?: boolean;
  drained?(): Promise<void>;
}

export interface Addresses {
  /** The client's, as observed here or by a trusted balancer. */
  address: string;
  port: number;
  /** What the client dialled. */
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
  /** A handler, the rate limit or the client's reading is being waited for. */
  #busy = false;
  /** Whether the decoder had no whole frame when it was last asked. */
  #starved = true;
  #tracked = 0;
  #trackedBytes = 0;
  /** Bytes that have arrived since the last frame was taken. The throttle is told of them with the next. */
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

  /** Takes bytes as coming from the client. */
  receive(chunk: Buffer): void {
    if (this.#closed) return;
    if (this.#tracked > 0) this.#trackedBytes += chunk.length;
    if (this.blocked) this.#stream.pause();
    this.probe.arrived(chunk);
    this.#uncountedBytes += chunk.length;
    this.#starved = false;
    this.#guarded(() => this.#peer.decoder.push(chunk));
    this.#pump();
  }

  /** `onWritten` is called once the system has taken the bytes, and never if the connection breaks first. */
  send(bytes: Bytes, onWritten?: () => void): void {
    this.#sendQueue.send(bytes, onWritten);
  }

  /** For long answers. Later output waits behind the pages, which go out as fast as the client reads. */
  sendPages(pages: Pages): Promise<void> {
    return this.#sendQueue.sendPages(pages);
  }

  drained(): Promise<void> {
    return this.#sendQueue.sendPages([]);
  }

  /** Lets later frames go ahead while `work` is done, up to a cap. Its refusal is reported against `frame`. */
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

  /** For a handler whose answer must come after those of the tracked work before it. */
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

  /** Ends the time limit and the smaller frame limit. Signing in does this by itself. */
  admit(session?: Probe['session']): void {
    if (session) this.probe.session = session;
    this.#admitted = true;
    clearTimeout(this.#loginTimer);
    this.#loginTimer = undefined;
  }

  /** A client that signs out and stays connected must sign in again in time. */
  attach(session: ({ close(): unknown } & Probe['session']) | undefined): void {
    this.#session = session;
    if (session) this.admit(session);
    else if (!this.#closed) this.#allowForLogin(this.runtime.settings.limits.slowLoginSeconds);
  }

  notice(text: string): void {
    this.#peer.notice(text);
  }

  /** The decoder must drop whatever it holds, since that came in the clear. */
  startTls(secureContext: SecureContext): void {
    this.#sendQueue.flush();
    this.probe.forgetArrived();
    this.#stream.removeAllListeners('data').removeAllListeners('end');
    this.#stream = new TLSSocket(this.#stream, { isServer: true, secureContext });
    this.#sendQueue.stream = this.#stream;
    this.#read(this.#stream);
  }

  /** With a reason, the peer says it first. */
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
    // Reading on keeps the system from resetting the connection before the client has seen our last words.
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

  /** Whether the client's next frames are waiting for us, so that its silence is not its fault. */
  get blocked(): boolean {
    return this.#busy || this.#tracked >= MAX_TRACKED_COMMANDS || this.#trackedBytes > MAX_TRACKED_BYTES;
  }

  /** What a client sent before it hung up is still handled. */
  #pump(): void {
    const { frameBytes, frameBytesBeforeLogin } = this.runtime.settings.limits;
    while (!this.#closed && !this.blocked) {
      const hindrance = this.#hindrance();
      if (hindrance) {
        this.#waitFor(hindrance);
        return;
      }
      let frame: unknown;
      try {
        frame = this.#peer.decoder.next(this.#admitted ? frameBytes : frameBytesBeforeLogin);
      } catch (error) {
        this.#abort(error);
        return;
      }
      this.#starved = frame === undefined;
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

  /** Returns what the next frame must wait for, if anything. A connection that has nothing to handle waits for nothing. */
  #hindrance(): Promise<unknown> | undefined {
    if (this.#starved) return undefined;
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
