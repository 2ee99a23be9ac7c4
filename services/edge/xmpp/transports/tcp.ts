import type { Connection } from '@partyline/edge-kit';
import type { LiveCertificate } from '@partyline/runtime';
import { NS } from '../namespaces.ts';
import type { XmppServer } from '../server.ts';
import { StreamDecoder } from '../xml/decoder.ts';
import { type Attributes, xmlAttributes } from '../xml/element.ts';
import { ConnectedTransport } from './connected.ts';

/** Carries a stream as one long XML document on a socket. */
export class TcpTransport extends ConnectedTransport {
  readonly decoder: StreamDecoder;
  #opened = false;

  constructor(
    xmpp: XmppServer,
    connection: Connection,
    private readonly certificate: LiveCertificate,
  ) {
    super(xmpp, connection);
    this.decoder = new StreamDecoder(xmpp.edge.runtime.settings.limits.depth);
  }

  open(attrs: Attributes): void {
    this.#opened = true;
    const all = xmlAttributes({ xmlns: NS.client, 'xmlns:stream': NS.streams, ...attrs });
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
    this.connection.startTls(this.certificate.context);
  }

  protected end(): void {
    if (this.#opened) this.connection.send('</stream:stream>');
    this.#opened = false;
  }
}
