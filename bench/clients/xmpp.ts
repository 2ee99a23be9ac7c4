import { randomUUID } from 'node:crypto';
import { PASSWORD, type Server } from '../servers.ts';
import { Client, inParallel } from './client.ts';

const HEADER = `<?xml version='1.0'?><stream:stream to='localhost' version='1.0' xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'>`;
const FEATURES_END = /<\/stream:features>|<stream:features\s*\/>/;
const MUC = 'http://jabber.org/protocol/muc';

export const roomAddress = (name: string): string => `${name}@conference.localhost`;

export class XmppClient extends Client {
  /** Logs in with SASL PLAIN and without TLS. Index 0 is the account u1, index 1 is u2, and so on. */
  static async logIn(server: Server, index: number): Promise<XmppClient> {
    const client = new XmppClient(server.port('xmpp', index), `u${index + 1}`);
    const secret = Buffer.from(`\0${client.name}\0${PASSWORD}`).toString('base64');
    await client.ask(HEADER, FEATURES_END);
    const auth = `<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='PLAIN'>${secret}</auth>`;
    const outcome = await client.ask(auth, /<success[^>]*\/>|<\/success>|<failure.*?<\/failure>/s);
    if (outcome.startsWith('<failure')) throw new Error(`${client.name} could not log in: ${outcome}`);
    await client.ask(HEADER, FEATURES_END);
    await client.iq("type='set'", "<bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'><resource>load</resource></bind>");
    return client;
  }

  static async comeOnline(server: Server, index: number): Promise<XmppClient> {
    const client = await XmppClient.logIn(server, index);
    client.send('<presence/>');
    await client.ping();
    return client;
  }

  static many(server: Server, count: number): Promise<XmppClient[]> {
    return inParallel(count, (index) => XmppClient.comeOnline(server, index));
  }

  get address(): string {
    return `${this.name}@localhost`;
  }

  async iq(attributes: string, payload: string): Promise<void> {
    const tag = await this.ask(`<iq id='asked' ${attributes}>${payload}</iq>`, /<iq\s[^>]*?\bid=['"]asked['"][^>]*>/);
    if (!/\btype=['"]result/.test(tag)) throw new Error(`${this.name} was refused ${payload}`);
  }

  /** Resolves once the server has handled everything that was sent before. */
  ping(): Promise<void> {
    return this.iq("type='get' to='localhost'", "<ping xmlns='urn:xmpp:ping'/>");
  }

  addContact(address: string): Promise<void> {
    return this.iq("type='set'", `<query xmlns='jabber:iq:roster'><item jid='${address}'/></query>`);
  }

  async join(room: string): Promise<this> {
    const presence = `<presence to='${room}/${this.name}'><x xmlns='${MUC}'><history maxstanzas='0'/></x></presence>`;
    const outcome = await this.ask(presence, /\bcode=['"]110['"]|<error[\s>].*?<\/error>/s);
    if (outcome.startsWith('<error')) throw new Error(`${this.name} could not enter ${room}: ${outcome}`);
    return this;
  }

  /** Returns the address of a new room, open with its default configuration. */
  async openRoom(): Promise<string> {
    const room = roomAddress(`load-${randomUUID().slice(0, 8)}`);
    await this.join(room);
    await this.iq(
      `type='set' to='${room}'`,
      `<query xmlns='${MUC}#owner'><x xmlns='jabber:x:data' type='submit'/></query>`,
    );
    return room;
  }

  async logOut(): Promise<void> {
    await this.ask('</stream:stream>', /<\/stream:stream>/).catch(() => {});
    this.disconnect();
  }
}
