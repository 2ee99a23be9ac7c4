import type { SecureContext } from 'node:tls';
import type { Connection, Peer } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { NS } from '../namespaces.ts';
import { Stream } from '../stream/stream.ts';
import type { Transport } from '../stream/transport.ts';
import { type Frame, StreamDecoder } from '../xml/decoder.ts';
import { type Attributes, attributes } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

/** A stream as one long XML document on a socket. */
export class TcpTransport implements Transport, Peer<Frame> {
  readonly decoder: StreamDecoder;
  readonly #stream: Stream;
  #opened = false;

  constructor(
    xmpp: Xmpp,
    private readonly connection: Connection,
    private readonly secureContext: SecureContext,
  ) {
    this.decoder = new StreamDecoder(xmpp.edge.runtime.settings.limits.depth);
    this.#stream = new Stream(xmpp, this);
  }

  get address(): string {
    return this.connection.address;
  }

  get secure(): boolean {
    return this.connection.secure;
  }

  get congested(): boolean {
    return this.connection.congested;
  }

  drained(): Promise<void> {
    return this.connection.drained();
  }

  open(attrs: Attributes): void {
    this.#opened = true;
    const all = attributes({ xmlns: NS.client, 'xmlns:stream': NS.streams, ...attrs });
    this.connection.send(`<?xml version='1.0'?><stream:stream${all}>`);
  }

  send(xml: string, onWritten?: () => void): void {
    this.connection.send(xml, onWritten);
  }

  restart(): void {
    this.#opened = false;
    this.decoder.restart();
  }

  startTls(): void {
    this.decoder.dropUnread();
    this.connection.startTls(this.secureContext);
  }

  admit(): void {
    this.connection.admit();
  }

  track(work: Promise<unknown>, frame: Frame): void {
    this.connection.track(work, frame);
  }

  settled(): Promise<void> {
    return this.connection.settled();
  }

  close(reason?: Refusal): void {
    if (!reason) this.#endDocument();
    this.connection.close(reason);
  }

  handle(frame: Frame): void | Promise<void> {
    return this.#stream.handle(frame);
  }

  refuse(refusal: Refusal, frame: Frame): void {
    this.#stream.refuse(refusal, frame);
  }

  farewell(reason: Refusal): void {
    this.#stream.farewell(reason);
    this.#endDocument();
  }

  notice(text: string): void {
    this.#stream.session?.notice(text);
  }

  closed(): void {
    this.#stream.ended();
  }

  #endDocument(): void {
    if (this.#opened) this.connection.send('</stream:stream>');
    this.#opened = false;
  }
}
