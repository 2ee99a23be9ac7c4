// Just enough of an XMPP client: RFC 7395's framing, a login, and requests.

const CLIENT = 'jabber:client';
const FRAMING = 'urn:ietf:params:xml:ns:xmpp-framing';
const SASL = 'urn:ietf:params:xml:ns:xmpp-sasl';
const PATIENCE_MS = 20_000;
const HEARTBEAT_MS = 30_000;
/** The stream errors after which reconnecting may help. */
const PASSING = ['system-shutdown', 'internal-server-error', 'connection-timeout', 'reset'];
const NOT_IN_XML = /[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]/gu;

type Attributes = Record<string, string | undefined>;

export interface Login {
  name: string;
  /** The account's password. A guest has none. */
  password?: string;
  register?: boolean;
}

/** The error for a refusal by the server, as opposed to the server being out of reach. */
export class Refused extends Error {
  constructor(error: Element) {
    super(reasonIn(error));
  }
}

const escaped = (text: string): string =>
  text.replace(NOT_IN_XML, '').replace(/[&<>']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Writes an element. `content` is XML already, as this or `textTag` wrote it. */
export function tag(name: string, attrs: Attributes, ...content: string[]): string {
  const all = ['message', 'presence', 'iq'].includes(name) ? { xmlns: CLIENT, ...attrs } : attrs;
  const given = Object.entries(all).map(([key, value]) => (value === undefined ? '' : ` ${key}='${escaped(value)}'`));
  return `<${name}${given.join('')}>${content.join('')}</${name}>`;
}

export function textTag(name: string, text: string, attrs: Attributes = {}): string {
  return tag(name, attrs, escaped(text));
}

export function child(parent: Element | undefined, name: string, ns = parent?.namespaceURI): Element | undefined {
  return [...(parent?.children ?? [])].find((each) => each.localName === name && each.namespaceURI === ns);
}

/** Returns the reason that a stanza error, stream error or SASL failure gives. */
export function reasonIn(element: Element): string {
  const parts = [...(child(element, 'error') ?? element).children];
  return parts.find(({ localName }) => localName === 'text')?.textContent ?? parts[0]?.localName ?? 'Refused';
}

export class Connection {
  jid = '';
  onStanza: (stanza: Element) => void = () => {};
  /** Settles when the connection has ended, with the reason. */
  readonly ended: Promise<Error>;
  readonly #socket: WebSocket;
  /** The callbacks that wait for an answer, by the id of the request, or by '' for the next step of the login. */
  readonly #waiting = new Map<string, (answer: Element) => void>();
  #reason = new Error('The server cannot be reached');
  #requests = 0;
  #end = (): void => {};

  constructor(private readonly domain: string) {
    this.#socket = new WebSocket(new URL('xmpp-websocket', location.href).href.replace(/^http/, 'ws'), 'xmpp');
    this.#socket.onmessage = ({ data }) =>
      this.#receive(new DOMParser().parseFromString(data, 'text/xml').documentElement);
    // A browser is slow to notice that the network has gone.
    const heartbeat = setInterval(() => this.ping().catch(() => {}), HEARTBEAT_MS);
    this.ended = new Promise((resolve) => {
      this.#end = this.#socket.onclose = (): void => {
        clearInterval(heartbeat);
        this.#socket.close();
        resolve(this.#reason);
      };
    });
  }

  async logIn({ name, password, register }: Login): Promise<void> {
    const opened = new Promise((resolve) => this.#socket.addEventListener('open', resolve));
    await this.#inTime(opened);
    const open = tag('open', { xmlns: FRAMING, to: this.domain, version: '1.0' });
    await this.#ask('', open);
    if (register) {
      const fields = [textTag('username', name), textTag('password', password ?? '')];
      await this.request('set', tag('query', { xmlns: 'jabber:iq:register' }, ...fields));
    }
    const secret = btoa(String.fromCharCode(...new TextEncoder().encode(`\0${name}\0${password}`)));
    const [mechanism, data] = password === undefined ? ['ANONYMOUS', '='] : ['PLAIN', secret];
    await this.#ask('', textTag('auth', data, { xmlns: SASL, mechanism }));
    await this.#ask('', open);

    const resource = textTag('resource', `web-${Math.random().toString(36).slice(2, 8)}`);
    const nick = textTag('nick', name, { xmlns: 'http://jabber.org/protocol/nick' });
    const bound = await this.request('set', tag('bind', { xmlns: 'urn:ietf:params:xml:ns:xmpp-bind' }, resource, nick));
    this.jid = bound.querySelector('jid')?.textContent ?? '';
  }

  send(xml: string): void {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(xml);
  }

  request(type: 'get' | 'set', payload: string, to?: string): Promise<Element> {
    const id = `r${++this.#requests}`;
    return this.#ask(id, tag('iq', { type, id, to }, payload));
  }

  /** Pings the server, which answers once everything that was sent before is stored. */
  ping(): Promise<Element> {
    return this.request('get', tag('ping', { xmlns: 'urn:xmpp:ping' }), this.domain);
  }

  close(): void {
    this.send(tag('close', { xmlns: FRAMING }));
    this.#end();
  }

  async #ask(key: string, xml: string): Promise<Element> {
    const answered = new Promise<Element>((resolve) => this.#waiting.set(key, resolve));
    this.send(xml);
    const answer = await this.#inTime(answered).finally(() => this.#waiting.delete(key));
    if (answer.localName === 'failure' || answer.getAttribute('type') === 'error') throw new Refused(answer);
    return answer;
  }

  #inTime<Result>(work: Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => this.#end(), PATIENCE_MS);
    return Promise.race([work, this.ended.then((reason) => Promise.reject(reason))]).finally(() => clearTimeout(timer));
  }

  #receive(element: Element): void {
    const { localName: name, namespaceURI: ns } = element;
    const [id, type, from] = ['id', 'type', 'from'].map((key) => element.getAttribute(key) ?? undefined);
    if (ns === FRAMING) {
      if (name === 'close') this.#end();
    } else if (name === 'error') {
      const passing = PASSING.includes(element.firstElementChild?.localName ?? '');
      this.#reason = passing ? new Error(reasonIn(element)) : new Refused(element);
    } else if (ns !== CLIENT) {
      this.#waiting.get('')?.(element);
    } else if (name !== 'iq') {
      this.onStanza(element);
    } else if (type === 'get' || type === 'set') {
      const condition = tag('service-unavailable', { xmlns: 'urn:ietf:params:xml:ns:xmpp-stanzas' });
      this.send(tag('iq', { type: 'error', id, to: from }, tag('error', { type: 'cancel' }, condition)));
    } else if (id && !from?.includes('@')) {
      // We ask only the server, so another user's answer is a forgery.
      this.#waiting.get(id)?.(element);
    }
  }
}
