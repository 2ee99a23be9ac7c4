import type { Addresses, Connection, Decoder, Peer, Session } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import type { XmppServer } from '../server.ts';
import { XmppStream } from '../stream/stream.ts';
import type { Transport } from '../stream/transport.ts';
import type { Frame } from '../xml/decoder.ts';
import type { Attributes } from '../xml/element.ts';

/**
 * Joins a stream to a `Connection`, which keeps the order of frames and the limits. A subclass adds only the framing.
 */
export abstract class ConnectedTransport implements Transport, Peer<Frame> {
  abstract readonly decoder: Decoder<Frame>;
  readonly stream: XmppStream;

  constructor(
    xmpp: XmppServer,
    readonly connection: Connection,
  ) {
    this.stream = new XmppStream(xmpp, this);
  }

  abstract open(attrs: Attributes): void;
  abstract send(xml: string, onWritten?: () => void): void;
  abstract restart(): void;
  /** Sends the end of our side of the stream. The stream error for `reason` has been sent already. */
  protected abstract end(reason?: Refusal): void;

  get address(): string {
    return this.connection.address;
  }

  get addresses(): Addresses {
    return this.connection.addresses;
  }

  get secure(): boolean {
    return this.connection.secure;
  }

  get gone(): boolean {
    return this.connection.closed;
  }

  get congested(): boolean {
    return this.connection.congested;
  }

  get backlogged(): boolean {
    return this.connection.backlogged;
  }

  countWork(bytes: number): void {
    this.connection.countWork(bytes);
  }

  drained(): Promise<void> {
    return this.connection.drained();
  }

  waitForPerson(): void {
    this.connection.waitForPerson();
  }

  admit(session?: Session): void {
    this.connection.admit(session);
  }

  track(work: Promise<unknown>, frame: Frame): void {
    this.connection.track(work, frame);
  }

  settled(): Promise<void> {
    return this.connection.settled();
  }

  close(reason?: Refusal): void {
    if (!reason && !this.gone) this.end();
    this.connection.close(reason);
  }

  handle(frame: Frame): void | Promise<void> {
    return this.stream.handle(frame);
  }

  refuse(refusal: Refusal, frame: Frame): void {
    this.stream.refuse(refusal, frame);
  }

  farewell(reason: Refusal): void {
    this.stream.farewell(reason);
    this.end(reason);
  }

  notice(text: string): void {
    this.stream.client?.notice(text);
  }

  closed(): void {
    this.stream.ended();
  }
}
