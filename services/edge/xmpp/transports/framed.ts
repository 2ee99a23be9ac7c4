import type { Duplex } from 'node:stream';
import type { Addresses } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import { inspect } from '../inspection.ts';
import type { XmppServer } from '../server.ts';
import { type Attributes, standalone } from '../xml/element.ts';
import { ConnectedTransport } from './connected.ts';
import { CLOSE, DELIMITER, FramedDecoder, openDocument } from './framing.ts';

/** Carries a stream as a series of documents. Its creator says whether the connection beneath is secure. */
export class FramedTransport extends ConnectedTransport {
  readonly decoder: FramedDecoder;
  readonly #secure: boolean;

  constructor(xmpp: XmppServer, documents: Duplex, addresses: Addresses, secure: boolean) {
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
