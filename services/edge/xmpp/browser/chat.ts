// The state of the web chat and the user's actions on it. How it looks is in view.ts.

import { type Connection, child, reasonIn, tag, textTag } from './connection.ts';

const MUC = 'http://jabber.org/protocol/muc';
const MAX_LINES = 1000;
const REMOVALS: Record<string, string> = { 301: 'banned', 307: 'kicked' };

export interface Line {
  kind: 'speech' | 'event' | 'problem';
  from?: string;
  text: string;
  at: Date;
}

export interface Person {
  nick: string;
  /** The JID to which a message for this person goes. */
  address: string;
  /** The person's protocol, or what their XMPP client calls itself. */
  via: string;
  away: boolean;
}

export class Conversation {
  readonly lines: Line[] = [];
  readonly people = new Map<string, Person>();
  /** The archive ids of the lines that are shown, since entering a room again repeats its history. */
  readonly seen = new Set<string>();
  topic = '';
  unread = 0;
  /** Whether the user is in the room or entering it. A direct conversation does not use this. */
  state: 'out' | 'entering' | 'in' = 'out';
  nick = '';

  constructor(
    readonly address: string,
    readonly kind: 'room' | 'direct',
    public title: string,
  ) {}
}

export interface ChatListener {
  added(conversation: Conversation, line: Line): void;
  /** Is called after any change other than a new line. */
  changed(): void;
}

function split(jid: string): [bare: string, resource: string] {
  const [bare = '', ...rest] = jid.split('/');
  return [bare, rest.join('/')];
}

const localpart = (jid: string): string => jid.split('@')[0] ?? '';

export class Chat {
  readonly conversations = new Map<string, Conversation>();
  current: Conversation;
  /** The connection to the server, or undefined while there is none. */
  connection: Connection | undefined;
  readonly #roomDomain: string;

  constructor(
    readonly name: string,
    lobby: string,
    private readonly listener: ChatListener,
  ) {
    this.#roomDomain = lobby.slice(lobby.indexOf('@') + 1);
    this.current = this.#conversation(lobby, 'room');
    this.current.state = 'entering';
  }

  connected(connection: Connection): void {
    this.connection = connection;
    connection.onStanza = (stanza) => {
      if (stanza.localName === 'message') this.#message(stanza);
      else this.#presence(stanza);
      this.listener.changed();
    };
    for (const room of this.conversations.values()) if (room.state !== 'out') this.#enter(room);
    connection.send(tag('presence', {}));
    this.listRooms();
  }

  /** Refreshes the list of rooms. If the request fails, the old list stays. */
  listRooms(): void {
    const query = tag('query', { xmlns: 'http://jabber.org/protocol/disco#items' });
    const show = (result: Element): void => {
      for (const item of result.querySelectorAll('item')) {
        const room = this.#conversation(item.getAttribute('jid') ?? '', 'room');
        room.title = item.getAttribute('name') ?? room.title;
      }
      this.listener.changed();
    };
    this.connection?.request('get', query, this.#roomDomain).then(show, () => {});
  }

  show(conversation: Conversation): void {
    this.current = conversation;
    if (conversation.kind === 'room' && conversation.state === 'out') this.#enter(conversation);
    this.listener.changed();
  }

  writeTo({ address, nick }: Person): void {
    this.show(this.#conversation(address, 'direct', nick));
  }

  say(text: string): void {
    const { current, connection } = this;
    const type = current.kind === 'room' ? 'groupchat' : 'chat';
    connection?.send(tag('message', { to: current.address, type }, textTag('body', text)));
    // A room's line is shown when the room echoes it. A direct message has no echo, so it is shown at once.
    if (current.kind === 'direct') this.#add(current, { kind: 'speech', from: this.name, text });
    connection
      ?.ping()
      .catch(() => this.#add(current, { kind: 'problem', text: `This may not have been sent: ${text}` }));
  }

  #conversation(address: string, kind: Conversation['kind'], title = localpart(address)): Conversation {
    const conversation = this.conversations.get(address) ?? new Conversation(address, kind, title);
    this.conversations.set(address, conversation);
    return conversation;
  }

  #enter(room: Conversation): void {
    room.state = 'entering';
    room.people.clear();
    this.connection?.send(tag('presence', { to: `${room.address}/${this.name}` }, tag('x', { xmlns: MUC })));
  }

  #add(conversation: Conversation, { at = new Date(), ...rest }: Omit<Line, 'at'> & { at?: Date }): void {
    const line = { ...rest, at };
    if (conversation.lines.push(line) > MAX_LINES) conversation.lines.shift();
    this.listener.added(conversation, line);
  }

  #message(stanza: Element): void {
    const from = stanza.getAttribute('from') ?? '';
    const type = stanza.getAttribute('type');
    const [bare, nick] = split(from);
    const text = child(stanza, 'body')?.textContent;
    const stamp = Date.parse(child(stanza, 'delay', 'urn:xmpp:delay')?.getAttribute('stamp') ?? '');
    const at = Number.isNaN(stamp) ? undefined : new Date(stamp);
    const known = this.conversations.get(from) ?? this.conversations.get(bare);

    if (type === 'error') {
      if (known) this.#add(known, { kind: 'problem', text: `Not sent: ${reasonIn(stanza)}` });
    } else if (type === 'groupchat') {
      if (known) this.#roomMessage(known, stanza, nick, at);
    } else if (text && !bare.includes('@')) {
      this.#add(this.current, { kind: 'event', text });
    } else if (text) {
      const viaRoom = bare.endsWith(`@${this.#roomDomain}`) && nick !== '';
      const direct = viaRoom
        ? this.#conversation(from, 'direct', nick)
        : this.#conversation(bare, 'direct', this.#nameAt(bare));
      direct.unread++;
      this.#add(direct, { kind: 'speech', from: direct.title, text, at });
    }
  }

  #roomMessage(room: Conversation, stanza: Element, nick: string, at: Date | undefined): void {
    const text = child(stanza, 'body')?.textContent;
    const id = child(stanza, 'stanza-id', 'urn:xmpp:sid:0')?.getAttribute('id');
    if (!text) room.topic = child(stanza, 'subject')?.textContent ?? room.topic;
    if (!text || (id && room.seen.has(id))) return;
    if (id) room.seen.add(id);
    const [oldest = ''] = room.seen;
    if (room.seen.size > MAX_LINES) room.seen.delete(oldest);
    if (!at) room.unread++;
    this.#add(room, { kind: nick ? 'speech' : 'event', from: nick || undefined, text, at });
  }

  #presence(stanza: Element): void {
    const [bare, nick] = split(stanza.getAttribute('from') ?? '');
    const type = stanza.getAttribute('type');
    const room = this.conversations.get(bare);
    if (room?.kind !== 'room') return;
    const details = child(stanza, 'x', `${MUC}#user`);
    const codes = [...(details?.querySelectorAll('status') ?? [])].map((status) => status.getAttribute('code') ?? '');
    const item = child(details, 'item');

    if (type === 'error') {
      room.state = 'out';
      this.#add(room, { kind: 'problem', text: `You cannot enter: ${reasonIn(stanza)}` });
    } else if (type === 'unavailable') {
      this.#departure(room, nick, codes, item);
    } else if (nick) {
      const [address, resource] = split(item?.getAttribute('jid') ?? '');
      if (room.state === 'in' && !room.people.has(nick))
        this.#add(room, { kind: 'event', from: nick, text: 'came in' });
      const away = ['away', 'xa', 'dnd'].includes(child(stanza, 'show')?.textContent ?? '');
      room.people.set(nick, {
        nick,
        address: address || `${bare}/${nick}`,
        via: /^[a-z]\w{1,9}(?=$|[.-])/i.exec(resource)?.[0] ?? '',
        away,
      });
      if (codes.includes('110')) Object.assign(room, { state: 'in', nick });
    }
  }

  #departure(room: Conversation, nick: string, codes: string[], item: Element | undefined): void {
    const person = room.people.get(nick);
    const newNick = codes.includes('303') && item?.getAttribute('nick');
    const removal = codes.map((code) => REMOVALS[code]).find(Boolean);
    const reason = child(item, 'reason')?.textContent;
    const why = reason ? `: ${reason}` : '';
    room.people.delete(nick);
    if (newNick && person) {
      room.people.set(newNick, { ...person, nick: newNick });
      this.#add(room, { kind: 'event', from: nick, text: `is now ${newNick}` });
    } else if (codes.includes('110')) {
      room.state = 'out';
      room.people.clear();
      this.#add(room, { kind: 'problem', text: `You were ${removal ?? 'removed'} from this room${why}` });
    } else {
      this.#add(room, { kind: 'event', from: nick, text: removal ? `was ${removal}${why}` : 'left' });
    }
  }

  #nameAt(address: string): string {
    const people = [...this.conversations.values()].flatMap((room) => [...room.people.values()]);
    return people.find((person) => person.address === address)?.nick ?? localpart(address);
  }
}
