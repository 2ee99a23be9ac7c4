import type { Duplex } from 'node:stream';
import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { inspect } from '../inspection.ts';
import { type Attributes, standalone } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';
import { ConnectedTransport } from './connected.ts';
import { CLOSE, DELIMITER, FramedDecoder, openDocument } from './framing.ts';

/** A stream as a series of documents. Whatever is below it has settled whether the way is secure. */
export class FramedTransport extends ConnectedTransport {
  readonly decoder: FramedDecoder;
  readonly #secure: boolean;

  constructor(xmpp: Xmpp, documents: Duplex, addresses: Addresses, secure: boolean) {
    super(xmpp, xmpp.edge.connection(documents, addresses, inspect));
    this.decoder = new FramedDecoder(xmpp.edge.runtime.settings.limits.depth);
    this.#secure = secure;
    this.connection.start(this);
  }

  override get secure(): boolean {
    return this.#secure;
  }

  open(attrs: Attributes): void {
    this.send(openDocument(attrs));
  }

  send(xml: string, onWritten?: () => void): void {
    this.connection.send(standalone(xml) + DELIMITER, onWritten);
  }

  restart(): void {
    this.decoder.restart();
  }

  protected end(_reason?: Refusal): void {
    this.send(CLOSE);
  }
}
