// XMPP over WebSocket (RFC 7395).

import type { IncomingMessage } from 'node:http';
import { Duplex } from 'node:stream';
import { type HttpClient, malformed, shuttingDown } from '@partyline/edge-kit';
import { type WebSocket, WebSocketServer } from 'ws';
import type { XmppServer } from '../server.ts';
import { FramedTransport } from './framed.ts';
import { DELIMITER, redirectDocument } from './framing.ts';

const SUBPROTOCOL = 'xmpp';
const UNSUPPORTED_DATA = 1003;
const PING_MS = 25_000;
/** The byte that replaces a client's NUL, which would end its document early. XML forbids this byte too. */
const FORBIDDEN = 0x01;

/** Returns a WebSocket as a byte stream of delimited documents. Each message is one document, in both directions. */
function documentsOn(webSocket: WebSocket, socket: Duplex): Duplex {
  const delimiter = Buffer.from(DELIMITER);
  const documents = new Duplex({
    decodeStrings: false,
    read: () => webSocket.resume(),
    write(text: string, _encoding, written) {
      const messages = text.split(DELIMITER).slice(0, -1);
      const last = messages.pop() ?? '';
      socket.cork();
      for (const message of messages) webSocket.send(message);
      webSocket.send(last, written);
      socket.uncork();
    },
    final(done) {
      webSocket.close(1000);
      done();
    },
    destroy(error, done) {
      // A closing socket is ended gracefully, or the client might miss the reason for the close.
      if (webSocket.readyState === webSocket.CLOSING && socket.writableLength === 0) socket.end(() => socket.destroy());
      else webSocket.terminate();
      done(error);
    },
  });
  webSocket.on('message', (message: Buffer, binary) => {
    if (binary) return webSocket.close(UNSUPPORTED_DATA, 'XMPP travels in text messages');
    const bytes = message.includes(0) ? message.map((byte) => byte || FORBIDDEN) : message;
    if (!documents.push(Buffer.concat([bytes, delimiter]))) webSocket.pause();
  });
  // Only the latest ping needs an answer (RFC 6455, 5.5.3), so those of a client that does not read cannot pile up.
  let unanswered: Buffer | undefined;
  const pong = (): void => {
    if (!unanswered || socket.writableNeedDrain) return;
    webSocket.pong(unanswered);
    unanswered = undefined;
  };
  socket.on('drain', pong);
  webSocket.on('ping', (data) => {
    unanswered = data;
    pong();
  });
  webSocket.on('close', () => documents.push(null));
  return documents;
}

export class WebSockets {
  readonly #server: WebSocketServer;
  readonly #transports = new Map<WebSocket, FramedTransport>();

  constructor(private readonly xmpp: XmppServer) {
    const { runtime } = xmpp.edge;
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      handleProtocols: () => SUBPROTOCOL,
      // This leaves some room over the limit, so that a stanza that is a little too large gets XMPP's own error.
      maxPayload: runtime.settings.limits.frameBytes + 64 * 1024,
    });
    // Web proxies drop a connection that stays silent, nginx after 60 seconds.
    runtime.every(PING_MS, 'pinging WebSockets', async () => {
      for (const webSocket of this.#transports.keys()) webSocket.ping();
    });
  }

  /** Completes the handshake and starts a stream. With `elsewhere`, the client is only redirected to that URL. */
  accept(request: IncomingMessage, socket: Duplex, client: HttpClient, elsewhere?: string): void {
    const offered = request.headers['sec-websocket-protocol']?.split(',') ?? [];
    if (!offered.some((name) => name.trim() === SUBPROTOCOL)) throw malformed(`Ask for the subprotocol ${SUBPROTOCOL}`);
    this.#server.handleUpgrade(request, socket, Buffer.alloc(0), (webSocket) => {
      // `ws` has sent the close code for the client's mistake, and the close follows.
      webSocket.on('error', () => {});
      if (elsewhere) {
        webSocket.send(redirectDocument(elsewhere));
        webSocket.close(1000);
        return;
      }
      this.#transports.set(webSocket, new FramedTransport(this.xmpp, documentsOn(webSocket, socket), client, true));
      webSocket.on('close', () => this.#transports.delete(webSocket));
    });
  }

  goodbye(): void {
    for (const transport of this.#transports.values()) transport.close(shuttingDown());
  }
}
