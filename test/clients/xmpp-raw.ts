// An XMPP client for scripting stanzas by hand. It reads with a strict parser, so bad XML from the server fails a test.

import { type Deployment, eventually, PASSWORD, Wire } from '@partyline/testkit';
import { SaxesParser } from 'saxes';

export const STREAM_HEADER =
  "<?xml version='1.0'?><stream:stream to='localhost' version='1.0' xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'>";
export const SASL = 'urn:ietf:params:xml:ns:xmpp-sasl';

export class Tag {
  readonly children: Tag[] = [];
  text = '';

  constructor(
    readonly name: string,
    readonly ns: string,
    readonly attrs: Record<string, string>,
  ) {}

  /** Returns every descendant with this name, in document order. */
  all(name: string, ns?: string): Tag[] {
    const matches = (tag: Tag): boolean => tag.name === name && (ns === undefined || tag.ns === ns);
    return this.children.flatMap((child) => [...(matches(child) ? [child] : []), ...child.all(name, ns)]);
  }

  find(name: string, ns?: string): Tag | undefined {
    return this.all(name, ns)[0];
  }

  /** The condition of a stanza error, a stream error or a SASL failure. */
  get condition(): string | undefined {
    return (this.name === 'error' || this.name === 'failure' ? this : this.find('error'))?.children[0]?.name;
  }

  /** The status codes that a room has put in the stanza. */
  get codes(): number[] {
    return this.all('status', 'http://jabber.org/protocol/muc#user').map(({ attrs }) => Number(attrs.code));
  }
}

export interface LoginOptions {
  resource?: string;
  replica?: number;
  /** Whether to send initial presence. */
  available?: boolean;
}

/** The base of the scripted clients: what a test can send and expect, whichever transport carries the stream. */
export abstract class ScriptedXmpp {
  /** The top-level elements that `next` has not taken, oldest first. */
  readonly unread: Tag[] = [];
  jid = '';
  /** Is called with each top-level element as it arrives. */
  onElement: ((tag: Tag) => void) | undefined;
  #requests = 0;

  abstract send(xml: string): void;
  /** Opens or restarts the stream. Returns its features, or its error. */
  abstract open(): Promise<Tag>;
  /** Breaks the connection. */
  abstract close(): void;

  /** Authenticates with PLAIN, binds a resource and sends initial presence. The stream must be open and secure. */
  async logInAs(name: string, { resource = 'test', available = true }: LoginOptions = {}): Promise<this> {
    const outcome = await this.authenticate(name);
    if (outcome.name !== 'success') throw new Error(`${name} was refused: ${outcome.condition}`);
    await this.open();
    await this.bind(resource);
    if (available) this.send('<presence/>');
    await this.sync();
    return this;
  }

  get bareJid(): string {
    return this.jid.split('/')[0] ?? '';
  }

  /** Takes the oldest element that has this name and these attributes, or that passes this test. */
  next(wanted?: string | ((tag: Tag) => unknown), attrs: Record<string, string | undefined> = {}): Promise<Tag> {
    const matches = (tag: Tag): unknown =>
      (typeof wanted === 'function' ? wanted(tag) : tag.name === (wanted ?? tag.name)) &&
      Object.entries(attrs).every(([name, value]) => tag.attrs[name] === value);
    const missing = new Error();
    return eventually(() => {
      const index = this.unread.findIndex(matches);
      const [tag] = index < 0 ? [] : this.unread.splice(index, 1);
      if (!tag) throw missing;
      return tag;
    }).catch((error) => {
      // The message is made only now, since writing out a long list at every try is slow.
      missing.message = `No ${wanted} ${JSON.stringify(attrs)} among ${JSON.stringify(this.unread)}`;
      throw error;
    });
  }

  authenticate(name: string, password = PASSWORD, authzid = ''): Promise<Tag> {
    const secret = Buffer.from(`${authzid}\0${name}\0${password}`).toString('base64');
    this.send(`<auth xmlns='${SASL}' mechanism='PLAIN'>${secret}</auth>`);
    return this.next();
  }

  async bind(resource: string): Promise<Tag> {
    const request = `<bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'><resource>${resource}</resource></bind>`;
    const answer = await this.iq('set', request);
    this.jid = answer.find('jid')?.text ?? this.jid;
    return answer;
  }

  /** Sends an IQ, and returns its result or its error. */
  iq(type: 'get' | 'set', payload: string, to?: string): Promise<Tag> {
    const id = `iq${++this.#requests}`;
    this.send(`<iq type='${type}' id='${id}'${to ? ` to='${to}'` : ''}>${payload}</iq>`);
    return this.next('iq', { id });
  }

  /** Makes a round trip, after which the server has handled everything that was sent before. */
  async sync(): Promise<void> {
    await this.iq('get', "<ping xmlns='urn:xmpp:ping'/>", 'localhost');
  }

  /** Joins a room, and returns the user's own presence or the error. `children` go in the request's `x`. */
  join(room: string, nick: string, children = ''): Promise<Tag> {
    this.send(`<presence to='${room}/${nick}'><x xmlns='http://jabber.org/protocol/muc'>${children}</x></presence>`);
    return this.next(
      ({ name, attrs, codes }) =>
        name === 'presence' && attrs.from?.startsWith(`${room}/`) && (attrs.type === 'error' || codes.includes(110)),
    );
  }

  protected receive(tag: Tag): void {
    this.unread.push(tag);
    this.onElement?.(tag);
  }
}

/** Calls `receive` with each whole element at that depth. The root is at 0. */
function tagParser(depth: number, receive: (tag: Tag) => void): SaxesParser<{ xmlns: true }> {
  const parser = new SaxesParser({ xmlns: true });
  const open: Tag[] = [];
  parser.on('opentag', ({ local, uri, attributes }) => {
    const attrs = Object.fromEntries(Object.values(attributes).map(({ name, value }) => [name, value]));
    const tag = new Tag(local, uri, attrs);
    if (open.length > depth) open.at(-1)?.children.push(tag);
    open.push(tag);
  });
  parser.on('text', (text) => {
    const tag = open.at(-1);
    if (tag) tag.text += text;
  });
  parser.on('closetag', () => {
    const tag = open.pop();
    if (tag && open.length === depth) receive(tag);
  });
  return parser;
}

export function parseTag(document: string): Tag {
  const roots: Tag[] = [];
  tagParser(0, (tag) => roots.push(tag))
    .write(document)
    .close();
  return roots[0] as Tag;
}

/** The scripted XMPP client over TCP. */
export class RawXmpp extends ScriptedXmpp {
  #parser = this.#newParser();

  constructor(readonly wire: Wire) {
    super();
    // Input is taken up to the end of a tag, so that no character is cut in two.
    wire.onFrames(
      (bytes) => bytes.lastIndexOf('>') + 1 || undefined,
      (bytes) => this.#parser.write(bytes.toString()),
    );
  }

  static async connect(deployment: Deployment, replica = 0): Promise<RawXmpp> {
    return new RawXmpp(await Wire.connect(deployment.port('xmpp', replica)));
  }

  /** Returns a client that has completed STARTTLS and is ready to authenticate. */
  static async secured(deployment: Deployment, replica = 0): Promise<RawXmpp> {
    const client = await RawXmpp.connect(deployment, replica);
    await client.open();
    await client.startTls();
    return client;
  }

  /** Logs in to an existing account. */
  static async logIn(deployment: Deployment, name: string, options: LoginOptions = {}): Promise<RawXmpp> {
    return (await RawXmpp.secured(deployment, options.replica)).logInAs(name, options);
  }

  /** Signs in anonymously, under a name that the server makes up. */
  static async guest(deployment: Deployment): Promise<RawXmpp> {
    const client = await RawXmpp.secured(deployment);
    client.send(`<auth xmlns='${SASL}' mechanism='ANONYMOUS'/>`);
    await client.next('success');
    await client.open();
    await client.bind('test');
    return client;
  }

  /** Creates the account, and logs in to it. */
  static async signUp(deployment: Deployment, name: string, options?: LoginOptions): Promise<RawXmpp> {
    await deployment.createAccount(name);
    return RawXmpp.logIn(deployment, name, options);
  }

  send(xml: string | Buffer): void {
    this.wire.write(xml);
  }

  open(header = STREAM_HEADER): Promise<Tag> {
    this.send(header);
    return this.next();
  }

  async startTls(): Promise<Tag> {
    this.send("<starttls xmlns='urn:ietf:params:xml:ns:xmpp-tls'/>");
    await this.next('proceed');
    await this.wire.startTls();
    return this.open();
  }

  /** Waits for the server to hang up. */
  async ended(): Promise<void> {
    await eventually(() => {
      if (!this.wire.socket.destroyed) throw new Error('The connection is still open');
    });
  }

  close(): void {
    this.wire.close();
  }

  #newParser(): SaxesParser<{ xmlns: true }> {
    return tagParser(1, (tag) => {
      if (tag.name === 'proceed' || tag.name === 'success') this.#parser = this.#newParser();
      this.receive(tag);
    });
  }
}

export function escapeXml(text: string): string {
  return text.replace(/[&<>'"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
