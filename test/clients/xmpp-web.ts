// The scripted XMPP client over WebSocket and BOSH.

import { once } from 'node:events';
import type { Deployment } from '@partyline/testkit';
import WebSocket from 'ws';
import { parseTag, ScriptedXmpp, type Tag } from './xmpp-raw.ts';

export const FRAMING = 'urn:ietf:params:xml:ns:xmpp-framing';
export const HTTP_BIND = 'http://jabber.org/protocol/httpbind';

type Attributes = Record<string, string | number | undefined>;

export class WebSocketXmpp extends ScriptedXmpp {
  /** The server's `open` elements. */
  readonly headers: Tag[] = [];
  /** Resolves with the close code when the WebSocket has closed. */
  readonly ended: Promise<number>;

  private constructor(readonly socket: WebSocket) {
    super();
    this.ended = new Promise((resolve) => socket.on('close', resolve));
    socket.on('message', (message) => {
      const tag = parseTag(String(message));
      if (tag.name === 'open') this.headers.push(tag);
      else this.receive(tag);
    });
  }

  static async connect(deployment: Deployment, replica = 0, options?: WebSocket.ClientOptions): Promise<WebSocketXmpp> {
    const socket = new WebSocket(
      `ws://127.0.0.1:${deployment.port('xmpp-web', replica)}/xmpp-websocket`,
      'xmpp',
      options,
    );
    const client = new WebSocketXmpp(socket);
    await once(socket, 'open');
    return client;
  }

  /** Sends one element, which gets the namespace of stanzas unless it has another. */
  send(xml: string): void {
    this.socket.send(xml.replace(/^<\w+(?![^>]*xmlns=)(?=[ />])/, "$& xmlns='jabber:client'"));
  }

  open(): Promise<Tag> {
    this.send(`<open xmlns='${FRAMING}' to='localhost' version='1.0'/>`);
    return this.next();
  }

  close(): void {
    this.socket.terminate();
  }
}

export interface BoshAnswer {
  status: number;
  headers: Headers;
  text: string;
  body: Tag;
  attrs: Record<string, string>;
}

export function wrapped(attrs: Attributes, payloads = ''): string {
  const given = Object.entries(attrs).filter(([, value]) => value !== undefined);
  const text = given.map(([name, value]) => ` ${name}='${value}'`).join('');
  return `<body xmlns='${HTTP_BIND}' xmlns:xmpp='urn:xmpp:xbosh'${text}${payloads ? `>${payloads}</body>` : '/>'}`;
}

export function boshUrl(deployment: Deployment, replica = 0): string {
  return `http://127.0.0.1:${deployment.port('xmpp-web', replica)}/http-bind`;
}

export async function postBosh(url: string, request: string | Buffer, init: RequestInit = {}): Promise<BoshAnswer> {
  const response = await fetch(url, { method: 'POST', body: request, ...init });
  const text = await response.text();
  const body = parseTag(text);
  return { status: response.status, headers: response.headers, text, body, attrs: body.attrs };
}

/** A BOSH session that makes no request by itself. Successive requests go to the edge processes in turn. */
export class Bosh {
  rid = 1_573_741_820;
  sid = '';
  created!: BoshAnswer;
  #posts = 0;

  constructor(private readonly deployment: Deployment) {}

  static async begin(deployment: Deployment, attrs: Attributes = {}): Promise<Bosh> {
    const bosh = new Bosh(deployment);
    const usual = { rid: bosh.rid, to: 'localhost', ver: '1.6', wait: 60, hold: 1, 'xmpp:version': '1.0' };
    bosh.created = await bosh.post(wrapped({ ...usual, ...attrs }));
    bosh.sid = bosh.created.attrs.sid ?? '';
    return bosh;
  }

  /** Returns the text of the next request. */
  next(payloads = '', attrs: Attributes = {}): string {
    return wrapped({ sid: this.sid, rid: ++this.rid, ...attrs }, payloads);
  }

  post(request: string | Buffer, init?: RequestInit): Promise<BoshAnswer> {
    return postBosh(boshUrl(this.deployment, this.#posts++), request, init);
  }

  send(payloads = '', attrs: Attributes = {}): Promise<BoshAnswer> {
    return this.post(this.next(payloads, attrs));
  }
}

/** A well-behaved BOSH client, which always has a request open and never more than it is allowed. */
export class BoshXmpp extends ScriptedXmpp {
  /** The answer that ended the session. */
  ending: BoshAnswer | undefined;
  #started = false;
  #stopped = false;
  #open = 0;
  #answers: Promise<unknown> = Promise.resolve();
  readonly #waiting: [payloads: string, attrs?: Attributes][] = [];
  readonly #breaker = new AbortController();

  private constructor(readonly bosh: Bosh) {
    super();
  }

  static async connect(deployment: Deployment, attrs?: Attributes): Promise<BoshXmpp> {
    return new BoshXmpp(await Bosh.begin(deployment, attrs));
  }

  send(xml: string, attrs?: Attributes): void {
    this.#waiting.push([xml, attrs]);
    this.#pump();
  }

  open(): Promise<Tag> {
    if (this.#started) this.send('', { 'xmpp:restart': 'true', to: 'localhost' });
    else this.#take(this.bosh.created);
    this.#started = true;
    return this.next();
  }

  /** Stops making requests, and leaves the session to the test, with none open. */
  async handOver(): Promise<Bosh> {
    this.#stopped = true;
    const paused = this.bosh.send('', { pause: 60 });
    await Promise.all([this.#answers, paused]);
    return this.bosh;
  }

  close(): void {
    this.#stopped = true;
    this.#breaker.abort();
  }

  #pump(): void {
    while (!this.#stopped && this.#open < (this.#waiting.length > 0 ? Number(this.bosh.created.attrs.requests) : 1)) {
      const [payloads, attrs] = this.#waiting.shift() ?? [''];
      const answer = this.bosh.post(this.bosh.next(payloads, attrs), { signal: this.#breaker.signal }).catch(() => {});
      this.#open++;
      this.#answers = this.#answers.then(async () => {
        const got = await answer;
        this.#open--;
        if (got) this.#take(got);
        else this.#stopped = true;
        this.#pump();
      });
    }
  }

  #take(answer: BoshAnswer): void {
    for (const tag of answer.body.children) this.receive(tag);
    if (answer.attrs.type !== 'terminate') return;
    this.ending ??= answer;
    this.#stopped = true;
  }
}
