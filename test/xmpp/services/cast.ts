// Three users who stay signed in from test to test, and the stanzas that they send to rooms.

import { type Deployment, uniqueName } from '@partyline/testkit';
import { RawXmpp, type Tag } from '../../clients/xmpp-raw.ts';

export const MUC = 'http://jabber.org/protocol/muc';
export const INFO = 'http://jabber.org/protocol/disco#info';

/** A vCard's picture of the bytes `abc`, whose SHA-1 is an example of FIPS 180. */
export const PHOTO = '<PHOTO><TYPE>image/png</TYPE><BINVAL>YW\nJj</BINVAL></PHOTO>';
export const PHOTO_HASH = 'a9993e364706816aba3e25717850c26c9cd0d89d';

export type Fields = Record<string, string | number | string[]>;

export function submit(fields: Fields): string {
  const values = (value: Fields[string]): string[] => [value].flat().map((each) => `<value>${each}</value>`);
  const written = Object.entries(fields).map(
    ([name, value]) => `<field var='${name}'>${values(value).join('')}</field>`,
  );
  return `<x xmlns='jabber:x:data' type='submit'>${written.join('')}</x>`;
}

export function fieldsOf(stanza: Tag): Record<string, string> {
  const text = ({ children }: Tag): string => children.flatMap((tag) => (tag.name === 'value' ? tag.text : [])).join();
  return Object.fromEntries(stanza.all('field').map((field) => [field.attrs.var, text(field)]));
}

/** Returns `result`, or the error's condition. */
export async function outcome(answer: Promise<Tag>): Promise<string | undefined> {
  const { condition, attrs } = await answer;
  return condition ?? attrs.type;
}

export class TestRoom {
  readonly address = `${uniqueName('room')}@conference.localhost`;

  at(nick: string): string {
    return `${this.address}/${nick}`;
  }

  say(client: RawXmpp, text: string, more = ''): void {
    client.send(`<message to='${this.address}' type='groupchat' id='${text}'><body>${text}</body>${more}</message>`);
  }

  /** Says something, and returns the message as the room reflects it, or its error. */
  speak(client: RawXmpp, text: string): Promise<Tag> {
    this.say(client, text);
    return client.next((tag) => this.sent(tag) && tag.attrs.id === text && !tag.find('delay'));
  }

  sent({ attrs }: Tag): boolean {
    return attrs.from?.split('/')[0] === this.address;
  }

  /** Returns the stanzas from this room that the test has not read yet. */
  unread(client: RawXmpp): Tag[] {
    return client.unread.filter((tag) => this.sent(tag));
  }

  owner(client: RawXmpp, type: 'get' | 'set', children = ''): Promise<Tag> {
    return client.iq(type, `<query xmlns='${MUC}#owner'>${children}</query>`, this.address);
  }

  /** Submits the room's settings. Their names are given without `muc#roomconfig_`. */
  configure(client: RawXmpp, settings: Fields): Promise<Tag> {
    const named = Object.entries(settings).map(([name, value]) => [
      name.includes('#') ? name : `muc#roomconfig_${name}`,
      value,
    ]);
    return this.owner(client, 'set', submit(Object.fromEntries(named)));
  }

  admin(client: RawXmpp, type: 'get' | 'set', items: string): Promise<Tag> {
    return client.iq(type, `<query xmlns='${MUC}#admin'>${items}</query>`, this.address);
  }

  setRole(client: RawXmpp, nick: string, role: string): Promise<string | undefined> {
    return outcome(this.admin(client, 'set', `<item nick='${nick}' role='${role}'><reason>Because</reason></item>`));
  }

  affiliate(client: RawXmpp, target: RawXmpp, affiliation: string): Promise<string | undefined> {
    return outcome(this.admin(client, 'set', `<item jid='${target.bareJid}' affiliation='${affiliation}'/>`));
  }

  /** Asks for one of the room's lists, and returns the attributes of its items, or the error's condition. */
  async list(client: RawXmpp, attribute: string): Promise<Record<string, string>[] | string> {
    const answer = await this.admin(client, 'get', `<item ${attribute}/>`);
    return answer.condition ?? answer.all('item').map(({ attrs }) => attrs);
  }

  /** Waits for the next presence of a nick whose item has these attributes. */
  presence(client: RawXmpp, nick: string, item: Record<string, string> = {}): Promise<Tag> {
    const fits = (tag: Tag): boolean =>
      tag.name === 'presence' && Object.entries(item).every(([name, value]) => tag.find('item')?.attrs[name] === value);
    return client.next(fits, { from: this.at(nick) });
  }

  /** Enters, and waits for the subject that ends the welcome. */
  async enter(client: RawXmpp, nick: string, children = ''): Promise<Tag> {
    const own = await client.join(this.address, nick, children);
    if (!own.condition) await client.next((tag) => this.sent(tag) && tag.find('subject'));
    return own;
  }

  async leave(client: RawXmpp, nick: string): Promise<Tag> {
    client.send(`<presence to='${this.at(nick)}' type='unavailable'/>`);
    return this.presence(client, nick, { role: 'none' });
  }
}

export class Cast {
  deployment!: Deployment;
  ann!: RawXmpp;
  bob!: RawXmpp;
  cy!: RawXmpp;

  async enter(deployment: Deployment): Promise<void> {
    this.deployment = deployment;
    const signUp = (replica: number): Promise<RawXmpp> => RawXmpp.signUp(deployment, uniqueName('user'), { replica });
    [this.ann, this.bob, this.cy] = await Promise.all([signUp(0), signUp(1), signUp(0)]);
  }

  /** Creates a room with its owner in it as Ann. */
  async room(settings: Fields = {}): Promise<{ room: TestRoom } & Pick<Cast, 'ann' | 'bob' | 'cy'>> {
    const { ann, bob, cy } = this;
    for (const client of [ann, bob, cy]) client.unread.length = 0;
    const room = new TestRoom();
    await room.enter(ann, 'Ann');
    const { condition } = await room.configure(ann, settings);
    if (condition) throw new Error(`The room's settings were refused: ${condition}`);
    return { room, ann, bob, cy };
  }

  /** Creates a room with Ann, Bob and Cy in it. */
  async fullRoom(settings: Fields = {}): ReturnType<Cast['room']> {
    const all = await this.room(settings);
    await all.room.enter(all.bob, 'Bob');
    await all.room.enter(all.cy, 'Cy');
    return all;
  }
}
