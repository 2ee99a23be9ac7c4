// The most costly things that a guest may legally do on each protocol. A scene returns the step that it repeats.

import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { type Deployment, uniqueName, Wire } from '@partyline/testkit';
import type { TestProtocol } from '../clients/client.ts';
import { Ed2kClient, keyword, newHash } from '../clients/ed2k.ts';
import { credentials, HotlineClient } from '../clients/hotline.ts';
import { protocols } from '../clients/index.ts';
import { AimUser, item } from '../clients/oscar-raw.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { wrapped } from '../clients/xmpp-web.ts';

export interface Setting {
  server: Deployment;
  /** The name of a bystander who takes direct messages. */
  victim: string;
  /** The name of an account that is not signed in. */
  absent: string;
}

export interface Abuser {
  step(round: number): unknown;
  /** For a client without a TCP connection, which the run cannot close for it. */
  leave?(): unknown;
}

export type Scene = (setting: Setting) => Promise<Abuser>;

const LOBBY = 'lobby@conference.localhost';
const MANY_LINES = 'a\n'.repeat(30_000);
/** Random, because the database would compress anything else away. */
const NOISE = randomBytes(200_000).toString('base64url');
const filler = (length: number): string => NOISE.slice(0, length);
const repeated = (count: number, make: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => make(index)).join('');

/** The longest text that each takes, where that is less than the server's limit. */
const LONGEST: Record<string, number> = { gonzo: 400, minichat: 900, oscar: 900, sip: 1000 };
const MULTI_LINE = ['hotline', 'nmdc', 'pdu', 'xmpp'];

function longMessages({ name, connect }: TestProtocol): Scene {
  return async ({ server, absent }) => {
    const client = await connect(server, uniqueName('flooder'), 0);
    const text = MULTI_LINE.includes(name) ? MANY_LINES : filler(LONGEST[name] ?? 60_000);
    const step = (): unknown => {
      client.heard.length = 0;
      return client.say ? client.say(text) : client.tell?.(absent, text);
    };
    return { step, leave: () => client.close() };
  };
}

/** `prepare` runs before the guest stops parsing what it is sent. */
function xmppGuest(
  stanzas: (round: number, setting: Setting) => string,
  prepare?: (guest: RawXmpp) => Promise<unknown>,
): Scene {
  return async (setting) => {
    const guest = await RawXmpp.guest(setting.server);
    await prepare?.(guest);
    guest.wire.discard();
    return { step: (round) => guest.send(stanzas(round, setting)) };
  };
}

const iq = (type: string, payload: string, to = ''): string =>
  `<iq type='${type}' id='x'${to && ` to='${to}'`}>${payload}</iq>`;
const join = (room: string): string =>
  `<presence to='${room}/${uniqueName('n')}'><x xmlns='http://jabber.org/protocol/muc'><history maxstanzas='0'/></x></presence>`;

function largeContact(index: number): string {
  const groups = repeated(8, (group) => `<group>${String(group).repeat(950)}</group>`);
  return iq('set', `<query xmlns='jabber:iq:roster'><item jid='c${index}@example.org'>${groups}</item></query>`);
}

async function hotlineGuest(server: Deployment): Promise<HotlineClient> {
  const client = await (await HotlineClient.greet(server.port('hotline'), uniqueName('flooder'))).logIn();
  client.wire.discard();
  return client;
}

async function bare(server: Deployment, port: string, bytes: (round: number) => Buffer | string): Promise<Abuser> {
  const wire = await Wire.connect(server.port(port));
  wire.discard();
  return { step: (round) => wire.write(bytes(round)) };
}

export const SCENES: Record<string, Scene> = {
  ...Object.fromEntries(protocols.map((protocol) => [`${protocol.name}: long messages`, longMessages(protocol)])),

  'xmpp: a large roster, read over and over': xmppGuest((round) =>
    round === 0 ? repeated(100, largeContact) : iq('get', "<query xmlns='jabber:iq:roster'/>").repeat(190),
  ),
  "xmpp: the lobby's archive": xmppGuest(() =>
    iq(
      'set',
      "<query xmlns='urn:xmpp:mam:2'><set xmlns='http://jabber.org/protocol/rsm'><max>250</max></set></query>",
      LOBBY,
    ),
  ),
  'xmpp: messages and headlines to a bystander': xmppGuest(
    (round, { victim }) =>
      `<message to='${victim}@localhost' type='${round % 2 ? 'chat' : 'headline'}'><body>${filler(60_000)}</body></message>`,
  ),
  'xmpp: large extensions in the lobby': xmppGuest(
    () =>
      `<message to='${LOBBY}' type='groupchat'><x xmlns='urn:example:x'>${'<a/>'.repeat(2000)}${filler(200_000)}</x></message>`,
    (guest) => guest.join(LOBBY, uniqueName('n'), "<history maxstanzas='0'/>"),
  ),
  'xmpp: new rooms, with a long status in each': xmppGuest(() => {
    const room = `${uniqueName('room')}@conference.localhost`;
    return `${join(room)}<presence to='${room}/n'><status>${filler(7000)}</status></presence>`;
  }),
  'xmpp: blocks, bookmarks and profiles': xmppGuest((round) => {
    const items = repeated(1000, (index) => `<item jid='b${round}.${index}@example.org'/>`);
    const rooms = repeated(1000, (index) => `<conference jid='r${round}.${index}@example.org'/>`);
    return [
      iq('set', `<block xmlns='urn:xmpp:blocking'>${items}</block>`) +
        iq('set', "<unblock xmlns='urn:xmpp:blocking'/>"),
      iq('set', `<vCard xmlns='vcard-temp'><DESC>${filler(250_000)}</DESC></vCard>`),
      iq('set', `<query xmlns='jabber:iq:private'><storage xmlns='storage:bookmarks'>${rooms}</storage></query>`),
    ][round % 3] as string;
  }),
  'bosh: compressed requests': ({ server }) => {
    const body = gzipSync(wrapped({ rid: 1, sid: 'unknown' }, '<a/>'.repeat(90_000)));
    const head = `POST /http-bind HTTP/1.1\r\nHost: localhost\r\nContent-Encoding: gzip\r\nContent-Length: ${body.length}\r\n\r\n`;
    return bare(server, 'xmpp-web', () => Buffer.concat([Buffer.from(head), body]));
  },
  'hotline: posts on the board, and reading it': async ({ server }) => {
    const client = await hotlineGuest(server);
    return { step: (round) => (round % 4 ? client.send(101) : client.send(103, { 101: filler(65_000) })) };
  },
  'hotline: guessing passwords': async ({ server }) => ({
    async step() {
      const client = await HotlineClient.greet(server.port('hotline'));
      await client.ask(107, credentials(uniqueName('nobody'), 'guess')).finally(() => client.close());
    },
  }),
  'haw: signing in and out, and listing rooms': ({ server }) =>
    bare(server, 'haw', () => `110 ${uniqueName('flooder')}\r\n114\r\n112\r\n`),
  'nmdc: searches and user lists': async ({ server }) => {
    const name = uniqueName('flooder');
    const wire = await Wire.connect(server.port('nmdc'));
    wire.discard();
    wire.write(`$Supports ZPipe0|$Key x|$ValidateNick ${name}|$Version 1,0091|$MyINFO $ALL ${name} $ $DSL\x01$$0$|`);
    return { step: () => wire.write(`$Search Hub:${name} F?T?0?1?a$b$c|$GetNickList|`) };
  },
  'ed2k: offers and searches': async ({ server }) => {
    const client = await (await Ed2kClient.connect(server.port('ed2k'))).logIn({ listening: false });
    client.wire.discard();
    const words = (): string =>
      filler(200_000)
        .slice(Math.random() * 199_000)
        .slice(0, 180)
        .replace(/.{6}/g, '$& ');
    const offer = () => ({ hash: newHash(), size: 1, name: `the ${words()}` });
    return {
      step: (round) =>
        round % 2 ? client.send('e316', keyword('the')) : client.offer(...Array.from({ length: 200 }, offer)),
    };
  },
  'oscar: many contacts at once': async ({ server }) => {
    const { flap } = await AimUser.signUp(server, uniqueName('flooder'));
    const items = (round: number): Buffer[] =>
      Array.from({ length: 300 }, (_, index) => item(`b${round}x${index}`, 1, 1 + ((300 * round + index) % 30_000), 0));
    return { step: (round) => flap.ask(0x13_0008, ...items(round)) };
  },
};
