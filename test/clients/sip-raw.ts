// A SIP user agent for scripting requests by hand, over UDP or TCP.

import { createHash, randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type Deployment, eventually, PASSWORD, Wire } from '@partyline/testkit';

const md5 = (...fields: string[]): string => createHash('md5').update(fields.join(':')).digest('hex');

export class Packet {
  readonly head: string;
  readonly body: string;

  constructor(readonly text: string) {
    const end = text.indexOf('\r\n\r\n');
    this.head = text.slice(0, end);
    this.body = text.slice(end + 4);
  }

  /** The status code of a response, or NaN for a request. */
  get status(): number {
    return Number(/^SIP\/2\.0 (\d+)/.exec(this.head)?.[1]);
  }

  header(name: string): string | undefined {
    return new RegExp(`^${name}: *(.*)$`, 'im').exec(this.head)?.[1];
  }
}

export interface PhoneOptions {
  tcp?: boolean;
  replica?: number;
  password?: string;
}

type Headers = Record<string, string | number | undefined>;

function streamedSize(bytes: Buffer): number | undefined {
  const end = bytes.indexOf('\r\n\r\n');
  return end < 0 ? undefined : end + 4 + Number(new Packet(bytes.toString()).header('Content-Length'));
}

export class Phone {
  /** The packets that `next` has not taken, retransmissions included. */
  readonly unread: Packet[] = [];
  /** Returns the status with which to answer a request from the server, or undefined to stay silent. */
  answer: (request: Packet) => number | undefined = () => 200;
  send!: (text: string) => void;
  hangUp!: () => void;
  #nonce: string | undefined;
  #count = 0;

  private constructor(
    readonly name: string,
    private readonly options: PhoneOptions,
  ) {}

  static async connect(deployment: Deployment, name: string, options: PhoneOptions = {}): Promise<Phone> {
    const phone = new Phone(name, options);
    const receive = (bytes: Buffer): void => phone.#receive(new Packet(bytes.toString()));
    if (options.tcp) {
      const wire = await Wire.connect(deployment.port('sip', options.replica));
      wire.onFrames(streamedSize, receive);
      return Object.assign(phone, { send: (text: string) => wire.write(text), hangUp: () => wire.close() });
    }
    const socket = createSocket('udp4').on('message', receive).unref();
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    phone.send = (text) => socket.send(text, deployment.port('sip-udp', options.replica), '127.0.0.1');
    phone.hangUp = () => {
      phone.send = phone.hangUp = () => {};
      socket.close();
    };
    return phone;
  }

  /** Creates the account, and registers a phone for it. */
  static async signUp(deployment: Deployment, name: string, options?: PhoneOptions): Promise<Phone> {
    await deployment.createAccount(name);
    const phone = await Phone.connect(deployment, name, options);
    const { status } = await phone.register();
    if (status !== 200) throw new Error(`${name} could not register: ${status}`);
    return phone;
  }

  get uri(): string {
    return `sip:${encodeURIComponent(this.name)}@localhost`;
  }

  /** Returns a request's text, with credentials if there has been a challenge. Nothing listens at its addresses. */
  compose(method: string, uri: string, headers: Headers = {}, body = ''): string {
    const all: Headers = {
      Via: `SIP/2.0/${this.options.tcp ? 'TCP' : 'UDP'} phone.invalid;branch=z9hG4bK${randomUUID()}`,
      From: `<${this.uri}>;tag=1`,
      To: `<${method === 'REGISTER' ? this.uri : uri}>`,
      'Call-ID': randomUUID(),
      CSeq: `${++this.#count} ${method}`,
      Contact: '<sip:phone@phone.invalid>',
      Authorization: this.#authorization(method, uri),
      'Content-Length': Buffer.byteLength(body),
      ...headers,
    };
    const lines = Object.entries(all).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
    return [`${method} ${uri} SIP/2.0`, ...lines, '', body].join('\r\n');
  }

  /** Sends a request once, and returns its response. */
  exchange(request: string): Promise<Packet> {
    const branch = /branch=[\w-]+/.exec(request)?.[0] ?? '';
    this.send(request);
    return this.next((packet) => packet.status && packet.head.includes(branch));
  }

  /** Sends a request and returns its response, answering a challenge first if one comes. */
  async request(...request: Parameters<Phone['compose']>): Promise<Packet> {
    const response = await this.exchange(this.compose(...request));
    if (response.status !== 401) return response;
    this.#nonce = /nonce="(.*?)"/.exec(response.head)?.[1];
    return this.exchange(this.compose(...request));
  }

  register(expires = 600): Promise<Packet> {
    return this.request('REGISTER', 'sip:localhost', { Expires: expires });
  }

  tell(name: string, body: string, type = 'text/plain'): Promise<Packet> {
    return this.request('MESSAGE', `sip:${name}@localhost`, { 'Content-Type': type }, body);
  }

  publish(body: string, headers?: Headers): Promise<Packet> {
    const usual = { Event: 'presence', 'Content-Type': 'application/pidf+xml' };
    return this.request('PUBLISH', this.uri, { ...usual, ...headers }, body);
  }

  subscribe(name: string, headers?: Headers): Promise<Packet> {
    return this.request('SUBSCRIBE', `sip:${name}@localhost`, { Event: 'presence', Expires: 600, ...headers });
  }

  /** Takes the oldest packet that matches. */
  next(wanted: RegExp | ((packet: Packet) => unknown)): Promise<Packet> {
    return eventually(() => {
      const index = this.unread.findIndex((packet) => ('test' in wanted ? wanted.test(packet.text) : wanted(packet)));
      const [packet] = index < 0 ? [] : this.unread.splice(index, 1);
      if (!packet) throw new Error(`No ${wanted} among:\n${this.unread.map(({ text }) => text).join('\n\n')}`);
      return packet;
    });
  }

  #authorization(method: string, uri: string): string | undefined {
    const { name, options } = this;
    const nonce = this.#nonce;
    if (!nonce) return undefined;
    const count = this.#count.toString(16).padStart(8, '0');
    const secret = md5(name, 'localhost', options.password ?? PASSWORD);
    const response = md5(secret, nonce, count, 'c', 'auth', md5(method, uri));
    const quoted = Object.entries({ username: name, realm: 'localhost', nonce, uri, response, cnonce: 'c' });
    return `Digest ${quoted.map(([field, value]) => `${field}="${value}"`).join(', ')}, qop=auth, nc=${count}`;
  }

  #receive(packet: Packet): void {
    this.unread.push(packet);
    const status = packet.status ? undefined : this.answer(packet);
    if (status === undefined) return;
    const copied = ['Via', 'From', 'To', 'Call-ID', 'CSeq'].map((name) => `${name}: ${packet.header(name)}`);
    this.send([`SIP/2.0 ${status} Answer`, ...copied, 'Content-Length: 0', '', ''].join('\r\n'));
  }
}
