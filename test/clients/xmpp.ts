import type { Heard, TestProtocol } from './client.ts';
import { escapeXml, RawXmpp } from './xmpp-raw.ts';

const LOBBY = 'lobby@conference.localhost';

export const xmpp: TestProtocol = {
  name: 'xmpp',
  echoes: true,
  async connect(deployment, name, replica) {
    const client = await RawXmpp.signUp(deployment, name, { replica });
    const heard: Heard[] = [];
    const people = new Set<string>();
    client.onElement = (stanza) => {
      const { from = '', type } = stanza.attrs;
      const nick = from.startsWith(`${LOBBY}/`) ? from.slice(LOBBY.length + 1) : undefined;
      const text = stanza.find('body')?.text;
      if (stanza.name === 'presence' && nick) people[type ? 'delete' : 'add'](nick);
      if (text && type === 'groupchat' && nick) heard.push({ kind: 'room', from: nick, text });
      if (text && type === 'chat') heard.push({ kind: 'direct', from: from.split('@')[0] ?? '', text });
    };
    // Waiting messages may have come with the login.
    for (const stanza of client.unread) client.onElement(stanza);
    const joined = await client.join(LOBBY, name, "<history maxstanzas='0'/>");
    if (joined.condition) throw new Error(`${name} could not enter the lobby: ${joined.condition}`);

    const write = (to: string, type: string, text: string): void =>
      client.send(`<message to='${to}' type='${type}'><body>${escapeXml(text)}</body></message>`);
    return {
      name,
      heard,
      say: (text) => write(LOBBY, 'groupchat', text),
      tell: (to, text) => write(`${to}@localhost`, 'chat', text),
      people: () => [...people],
      close: () => client.close(),
    };
  },
};
