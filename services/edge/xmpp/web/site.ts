// What the edge's HTTP port serves.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { HttpClient, HttpHandlers, Pace } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { hostAndPort, isLoopback, type WebFile } from '@partyline/runtime';
import type { XmppServer } from '../server.ts';
import { postToBosh } from '../transports/bosh/http.ts';
import { BoshManager } from '../transports/bosh/manager.ts';
import { WebSockets } from '../transports/websocket.ts';
import { BOSH_PATH, hostMeta, WEBSOCKET_PATH, webSocketUrl } from './host-meta.ts';

const HOST = /^(?:[\w.-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?$/i;
const PREFLIGHT = {
  'Access-Control-Allow-Methods': 'GET, POST, OPTIONS',
  'Access-Control-Allow-Headers': 'Content-Type, Content-Encoding',
  'Access-Control-Max-Age': '7200',
};

const pathOf = ({ url = '' }: IncomingMessage): string => url.replace(/\?.*/s, '').replace(/(?<=.)\/$/, '');

function note(text: string): WebFile {
  return { headers: { 'content-type': 'text/plain; charset=utf-8' }, body: Buffer.from(`${text}\n`) };
}

export class Site implements HttpHandlers {
  readonly #bosh: BoshManager;
  readonly #webSockets: WebSockets;

  constructor(
    private readonly xmpp: XmppServer,
    /** The web chat's files, by URL path. */
    private readonly files: Map<string, WebFile>,
  ) {
    this.#bosh = new BoshManager(xmpp);
    this.#webSockets = new WebSockets(xmpp);
  }

  async request(request: IncomingMessage, response: ServerResponse, client: HttpClient, pace: Pace): Promise<void> {
    const path = pathOf(request);
    const { method } = request;
    const baseUrl = this.#baseUrl(request, client);
    const insecure = this.#isInsecure(client);
    // No cookie or address grants anything here, so a page of any origin may be a client.
    response.setHeader('Access-Control-Allow-Origin', '*');
    if (method === 'OPTIONS') return void response.writeHead(200, { ...PREFLIGHT, 'Content-Length': 0 }).end();
    if (method === 'POST' && path === BOSH_PATH) {
      const timeoutMs = this.xmpp.edge.runtime.settings.limits.loginSeconds * 1000;
      return postToBosh(this.#bosh, {
        request,
        response,
        client,
        timeoutMs,
        pace,
        elsewhere: insecure ? baseUrl + path : undefined,
      });
    }

    const file = this.files.get(path) ?? hostMeta(path, baseUrl) ?? this.#noteAbout(path);
    if (!file) throw new Refusal('not-found', 'There is nothing at that address');
    if (method !== 'GET' && method !== 'HEAD') {
      response.writeHead(405, { Allow: path === BOSH_PATH ? 'GET, HEAD, OPTIONS, POST' : 'GET, HEAD, OPTIONS' }).end();
    } else if (path === '/' && insecure) {
      response.writeHead(307, { Location: `${baseUrl}/` }).end();
    } else {
      response.writeHead(200, { ...file.headers, 'Content-Length': file.body.length }).end(file.body);
    }
  }

  upgrade(request: IncomingMessage, socket: Duplex, client: HttpClient): void {
    if (pathOf(request) !== WEBSOCKET_PATH) throw new Refusal('not-found', `The WebSocket is at ${WEBSOCKET_PATH}`);
    const elsewhere = this.#isInsecure(client) ? webSocketUrl(this.#baseUrl(request, client)) : undefined;
    this.#webSockets.accept(request, socket, client, elsewhere);
  }

  goodbye(): void {
    this.#bosh.goodbye();
    this.#webSockets.goodbye();
  }

  /**
   * Whether the client must be sent to HTTPS. A loopback client need not, since it is local or a web proxy ended its
   * TLS.
   */
  #isInsecure({ secure, maybeSecure, address }: HttpClient): boolean {
    return this.xmpp.edge.settings.requireTls && !secure && !maybeSecure && !isLoopback(address);
  }

  /** Returns the URL of this port as the client should use it, without a final slash. */
  #baseUrl({ headers }: IncomingMessage, client: HttpClient): string {
    const { edge } = this.xmpp;
    if (edge.settings.publicUrl) return edge.settings.publicUrl.replace(/\/$/, '');
    const host =
      headers.host && HOST.test(headers.host) ? headers.host : hostAndPort(edge.publicHost(client), client.localPort);
    return `${client.secure || this.#isInsecure(client) ? 'https' : 'http'}://${host}`;
  }

  /** Returns a short explanation for someone who opens the BOSH or WebSocket address in a browser. */
  #noteAbout(path: string): WebFile | undefined {
    if (path === BOSH_PATH) return note('This is BOSH. Give this address to an XMPP client.');
    return path === WEBSOCKET_PATH
      ? note('This is XMPP over WebSocket. Give this address to an XMPP client.')
      : undefined;
  }
}
