import { randomBytes } from 'node:crypto';
import { PassThrough } from 'node:stream';
import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import type { XmppServer } from '../../server.ts';
import { type Attributes, type Element, standalone } from '../../xml/element.ts';
import { FramedTransport } from '../framed.ts';
import { CLOSE, DELIMITER, documentOf, openDocument } from '../framing.ts';
import type { OutputQueue } from './output-queue.ts';

export interface StreamHost {
  readonly output: OutputQueue;
  send(stream: BoshStream, payload: string, delivered?: () => void): void;
  /** Is called when a stream that was behind has read all its input. */
  caughtUp(): void;
  ended(stream: BoshStream, reason?: Refusal): void;
}

/** One stream of a BOSH session. Its input is framed as on a WebSocket, and its output waits in the session's queue. */
export class BoshStream extends FramedTransport {
  readonly name = randomBytes(12).toString('base64url');
  readonly #input: PassThrough;

  constructor(
    xmpp: XmppServer,
    private readonly host: StreamHost,
    addresses: Addresses,
  ) {
    const input = new PassThrough();
    super(xmpp, input, addresses, true);
    this.#input = input.on('drain', () => host.caughtUp());
  }

  /** The number of bytes that the stream was given and has not read yet. */
  get backlog(): number {
    return this.#input.writableLength;
  }

  get behind(): boolean {
    return this.#input.writableNeedDrain;
  }

  override get congested(): boolean {
    return this.host.output.congested;
  }

  override get backlogged(): boolean {
    return this.host.output.length > this.stream.xmpp.edge.runtime.settings.limits.backlogBytes / 2;
  }

  override drained(): Promise<void> {
    return this.host.output.drained();
  }

  /** Starts or restarts the stream, with the attributes of the request that asks for that. */
  begin({ from, 'xml:lang': language }: Attributes): void {
    this.#give([openDocument({ from, 'xml:lang': language ?? this.stream.language, version: '1.0' })]);
  }

  forward(payloads: Element[]): void {
    this.#give(payloads.map(documentOf));
  }

  /** Ends the stream because the client has asked for that. */
  finish(): void {
    this.#give([CLOSE]);
    this.cutOff();
  }

  /** Ends the input as a broken socket would: what was given is still handled, and the session may be resumed. */
  cutOff(): void {
    this.#input.end();
  }

  /** Does nothing, because BOSH has no stream header. The session announces a stream by its name. */
  override open(): void {}

  override send(xml: string, onWritten?: () => void): void {
    this.connection.probe.sent(xml);
    this.host.send(this, xml.startsWith('<stream:') ? xml : standalone(xml), onWritten);
  }

  /** Does nothing, so that a client that is older than `xmpp:restart` can go straight on. */
  override restart(): void {}

  /** Reports that a payload from `send` will never reach the client. Stream management, if on, sees to that itself. */
  giveUp(payload: string): void {
    const { client } = this.stream;
    if (!client?.management) client?.giveUp(payload);
  }

  protected override end(reason?: Refusal): void {
    this.host.ended(this, reason);
  }

  #give(documents: string[]): void {
    if (documents.length > 0 && this.#input.writable) this.#input.write(documents.join(DELIMITER) + DELIMITER);
  }
}
