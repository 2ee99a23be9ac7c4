import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import { type Duplex, finished } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';
import { internalError } from '@partyline/bus';
import { isRefusal, Refusal, type RefusalCode } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { cutOff } from './byte-stream.ts';
import type { Addresses } from './connection.ts';
import { withTlsIfSpoken } from './optional-tls.ts';
import type { TcpListener } from './tcp-listener.ts';
import type { Throttle, Throttles } from './throttle.ts';
import type { HttpClient } from './web-proxies.ts';

const LINGER_MS = 5000;
/** A client may send requests without waiting for the answers, and each one that is open holds memory or a file. */
const MAX_OPEN_REQUESTS = 32;
/** Proxies drop an idle connection sooner than this. If we closed first, a request sent at that moment would fail. */
const PROXY_KEEP_ALIVE_MS = 180_000;
const TEXT = { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' };

const STATUSES: Partial<Record<RefusalCode, number>> = {
  'bad-credentials': 401,
  banned: 403,
  conflict: 409,
  forbidden: 403,
  full: 507,
  internal: 500,
  'not-found': 404,
  'rate-limited': 429,
  shutdown: 503,
  timeout: 408,
  'too-large': 413,
  unavailable: 503,
  unsupported: 501,
};

/** The state of one TCP connection to the port, which may carry many requests. */
interface HttpConnection {
  peer: HttpClient;
  refusal: Refusal | undefined;
  throttle: Throttle | undefined;
  openRequests: number;
}

/** Counts bytes that are about to be parsed against their sender's rate, and resolves when the rate allows them. */
export type Pace = (bytes: number) => Promise<void>;

/** A refusal that a handler throws is answered with the matching HTTP status and the refusal's text. */
export interface HttpHandlers {
  request(request: IncomingMessage, response: ServerResponse, client: HttpClient, pace: Pace): void | Promise<void>;
  /** Takes over the stream of an upgrade request. Whatever followed the request's head is still to be read from it. */
  upgrade?(request: IncomingMessage, stream: Duplex, client: HttpClient): void;
  /** Tells the clients that the process is stopping. */
  goodbye?(): void;
}

/** Runs Node's HTTP server on sockets that the `TcpListener` accepted. The first byte tells HTTP from HTTPS. */
export class HttpPort {
  readonly #server: Server;
  readonly #connections = new WeakMap<Duplex, HttpConnection>();
  readonly #patienceMs: number;

  constructor(
    private readonly runtime: Runtime,
    private readonly tcpListener: Pick<TcpListener, 'capacity' | 'webProxies'>,
    private readonly throttles: Throttles,
    private readonly handlers: HttpHandlers,
    private readonly secureContext: () => Promise<SecureContext>,
  ) {
    this.#patienceMs = runtime.settings.limits.loginSeconds * 1000;
    this.#server = createServer({
      headersTimeout: this.#patienceMs,
      keepAliveTimeout: runtime.settings.webProxies.length > 0 ? PROXY_KEEP_ALIVE_MS : this.#patienceMs,
      connectionsCheckingInterval: this.#patienceMs / 2,
      // A large upload may take any length of time.
      requestTimeout: 0,
    });
    this.#server.on('request', (request, response) => void this.#request(request, response));
    if (handlers.upgrade) this.#server.on('upgrade', (request, stream, head) => this.#upgrade(request, stream, head));
    // Node starts to enforce the timeouts on this event, which a server without a port of its own never emits.
    this.#server.emit('listening');
  }

  accept(stream: Duplex, addresses: Addresses, refusal: Refusal | undefined): void {
    withTlsIfSpoken(stream, this.secureContext, this.#patienceMs).then(
      (ready) => {
        if (!ready) return;
        const peer = { ...addresses, secure: ready instanceof TLSSocket };
        const throttle = this.tcpListener.webProxies.includes(peer.address) ? undefined : this.throttles(peer.address);
        this.#connections.set(ready, { peer, refusal, throttle, openRequests: 0 });
        this.#server.emit('connection', ready);
      },
      (error) => {
        this.runtime.report(error, 'accepting a connection');
        stream.destroy();
      },
    );
  }

  stop(): void {
    this.handlers.goodbye?.();
    this.#server.close();
  }

  #connectionOf({ socket }: IncomingMessage): HttpConnection {
    const connection = this.#connections.get(socket);
    if (!connection || connection.refusal) throw connection?.refusal ?? internalError();
    return connection;
  }

  /** Returns who sent the request. Behind a web proxy, `exchange` counts as one of that client's connections. */
  #clientOf(request: IncomingMessage, exchange: ServerResponse | Duplex): HttpClient {
    const { capacity, webProxies } = this.tcpListener;
    const client = webProxies.clientOf(this.#connectionOf(request).peer, request.headers);
    const refusal = client.proxied && capacity.admitFrom(client.address, exchange);
    if (refusal) throw refusal;
    return client;
  }

  /** Counts the request as open on its connection, and returns the function that holds it to its sender's rate. */
  #admit(request: IncomingMessage, response: ServerResponse, client: HttpClient): Pace {
    const connection = this.#connectionOf(request);
    response.on('close', () => connection.openRequests--);
    if (++connection.openRequests > MAX_OPEN_REQUESTS) {
      request.socket.destroy();
      throw new Refusal('rate-limited', `At most ${MAX_OPEN_REQUESTS} requests may be open on one connection`);
    }
    const throttle = connection.throttle ?? this.throttles(client.address);
    throttle?.countCommand();
    return async (bytes) => {
      throttle?.countBytes(bytes);
      const delay = throttle?.wait() ?? 0;
      if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
      if (request.socket.destroyed) throw cutOff();
    };
  }

  async #request(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const client = this.#clientOf(request, response);
      const pace = this.#admit(request, response, client);
      await pace(0);
      await this.handlers.request(request, response, client, pace);
    } catch (error) {
      // A client that hangs up breaks whatever was reading from it or writing to it.
      if (request.socket?.destroyed !== false) return;
      const { status, text } = this.#answerTo(error);
      if (response.headersSent) return void response.destroy();
      response
        .writeHead(status, { ...TEXT, Connection: 'close', 'Content-Length': Buffer.byteLength(text) })
        .write(text);
      // Closing on a client that is still sending resets the connection, and it would never read the answer.
      finished(request.resume(), { signal: AbortSignal.timeout(LINGER_MS) }, () => response.end());
    }
  }

  #upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    stream.on('error', () => stream.destroy());
    if (head.length > 0) stream.unshift(head);
    try {
      this.handlers.upgrade?.(request, stream, this.#clientOf(request, stream));
    } catch (error) {
      const { status, text } = this.#answerTo(error);
      const headers = Object.entries({ ...TEXT, Connection: 'close', 'Content-Length': Buffer.byteLength(text) });
      const lines = [`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers.map((header) => header.join(': '))];
      stream.end(`${lines.join('\r\n')}\r\n\r\n${text}`, () => stream.destroy());
    }
  }

  #answerTo(error: unknown): { status: number; text: string } {
    if (!isRefusal(error)) this.runtime.report(error, 'an HTTP request');
    const { code, message } = isRefusal(error) ? error : internalError();
    return { status: STATUSES[code] ?? 400, text: `${message}\n` };
  }
}

/** Returns the whole body of a small request. It is refused as soon as it is known to exceed `maxBytes`. */
export function readBody(request: IncomingMessage, maxBytes: number, timeoutMs: number): Promise<Buffer> {
  const tooLarge = (): Refusal => new Refusal('too-large', `A request can be at most ${maxBytes} bytes`);
  if (Number(request.headers['content-length']) > maxBytes) return Promise.reject(tooLarge());
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const timer = setTimeout(() => reject(new Refusal('timeout', 'The request took too long to arrive')), timeoutMs);
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxBytes) reject(tooLarge());
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('close', () => {
      clearTimeout(timer);
      if (!request.readableEnded) reject(new Refusal('disconnected', 'The request was cut off'));
    });
  });
}
