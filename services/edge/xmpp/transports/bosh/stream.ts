import { randomBytes } from 'node:crypto';
import { PassThrough } from 'node:stream';
import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { type Attributes, type Element, standalone } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { FramedTransport } from '../framed.ts';
import { CLOSE, DELIMITER, documentOf, openDocument } from '../framing.ts';
import type { Parcels } from './parcels.ts';

export interface StreamHost {
  readonly parcels: Parcels;
  send(stream: BoshStream, payload: string, delivered?: () => void): void;
  /** The stream has read what it was given. */
  caughtUp(): void;
  ended(stream: BoshStream, reason?: Refusal): void;
}

/** One stream of a BOSH session. Its input is framed as on a WebSocket; its output waits in the session's parcels. */
export class BoshStream extends FramedTransport {
  readonly name = randomBytes(12).toString('base64url');
  readonly #input: PassThrough;

  constructor(
    xmpp: Xmpp,
    private readonly host: StreamHost,
    addresses: Addresses,
  ) {
    const input = new PassThrough();
    super(xmpp, input, addresses, true);
    this.#input = input.on('drain', () => host.caughtUp());
  }

  /** Bytes that it was given and has not read. */
  get backlog(): number {
    return this.#input.writableLength;
  }

  get behind(): boolean {
    return this.#input.writableNeedDrain;
  }

  override get congested(): boolean {
    return this.host.parcels.congested;
  }

  override get backlogged(): boolean {
    return this.host.parcels.length > this.stream.xmpp.edge.runtime.settings.limits.backlogBytes / 2;
  }

  override drained(): Promise<void> {
    return this.host.parcels.drained();
  }

  /** Starts or restarts it, with the attributes of the request that asks for that. */
  begin({ from, 'xml:lang': language }: Attributes): void {
    this.#give([openDocument({ from, 'xml:lang': language ?? this.stream.language, version: '1.0' })]);
  }

  forward(payloads: Element[]): void {
    this.#give(payloads.map(documentOf));
  }

  /** The client has ended it on purpose. */
  finish(): void {
    this.#give([CLOSE]);
    this.cutOff();
  }

  /** As when a socket breaks: what was given is still handled, and the session may be resumed. */
  cutOff(): void {
    this.#input.end();
  }

  /** BOSH has no header. The session announces a stream by its name. */
  override open(): void {}

  override send(xml: string, onWritten?: () => void): void {
    this.connection.probe.sent(xml);
    this.host.send(this, xml.startsWith('<stream:') ? xml : standalone(xml), onWritten);
  }

  /** Does nothing, so that a client from before `xmpp:restart` can go straight on. */
  override restart(): void {}

  /** `payload` came from `send`, and will never reach the client. */
  giveUp(payload: string): void {
    const { session } = this.stream;
    if (!session?.management) session?.giveUp(payload);
  }

  protected override end(reason?: Refusal): void {
    this.host.ended(this, reason);
  }

  #give(documents: string[]): void {
    if (documents.length > 0 && this.#input.writable) this.#input.write(documents.join(DELIMITER) + DELIMITER);
  }
}
