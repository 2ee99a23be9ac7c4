// What one stranger can cost the others, with requests that are all within the limits.

import { eventually, ModelEdge, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Ed2kClient, keyword, newHash } from '../clients/ed2k.ts';
import { HotlineClient } from '../clients/hotline.ts';
import { protocols } from '../clients/index.ts';
import { tryPassword } from '../clients/logins.ts';
import { metric } from '../clients/monitor.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { store } from '../ed2k/library.ts';

const BALANCER = '127.6.1.1';
const MIB = 1024 * 1024;
const LONG = 'x'.repeat(60_000);

let stack;
let edge;
beforeAll(async () => {
  const unhurried = { 'limits.commandsPerSecond': 1000, 'room.persistentPerUser': 3 };
  stack = await Stack.start({ rateLimits: true, trustedProxies: BALANCER, 'ws2017.room': 'class', ...unhurried });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

let addresses = 0;
const newAddress = () => `127.6.0.${++addresses}`;
const guestAt = (address = newAddress(), name = uniqueName('guest')) => edge.guest(name, { address });
const refusalOf = (work) =>
  work.then(
    () => undefined,
    (error) => error,
  );

async function member() {
  const name = uniqueName('member');
  await stack.createAccount(name);
  return edge.account(name);
}

async function from(address, open) {
  const [client] = await Wire.gather(open, address);
  onTestFinished(() => client.close());
  return client;
}

/** Returns how many attempts succeeded, at most `most`, and the refusal that ended them. */
async function untilRefused(most, attempt, atOnce = 1) {
  for (let accepted = 0; accepted < most; accepted += atOnce) {
    const outcomes = await Promise.all(Array.from({ length: atOnce }, () => refusalOf(attempt())));
    const refusal = outcomes.find(Boolean);
    if (refusal) return { accepted: accepted + outcomes.filter((outcome) => !outcome).length, refusal };
  }
  return { accepted: most };
}

describe('large answers', () => {
  test('requests wait while their sender does not read, and are all answered once it does', async () => {
    const guest = await from(newAddress(), () => RawXmpp.guest(stack));
    for (let index = 0; index < 40; index++) {
      const groups = Array.from({ length: 8 }, (_, group) => `<group>${String(group).repeat(900)}</group>`).join('');
      await guest.iq(
        'set',
        `<query xmlns='jabber:iq:roster'><item jid='c${index}@example.org'>${groups}</item></query>`,
      );
    }
    const sent = () => metric(stack, 'partyline_bytes_total{protocol="xmpp",direction="out"}');
    const before = await sent();
    const get = "<iq type='get' id='all'><query xmlns='jabber:iq:roster'/></iq>";
    guest.wire.discard();
    guest.wire.socket.pause().write(get.repeat(150));
    let latest = before;
    await eventually(async () => {
      const earlier = latest;
      await new Promise((resolve) => setTimeout(resolve, 500));
      latest = await sent();
      expect(latest).toBeGreaterThan(before);
      expect(latest).toBe(earlier);
    });
    // The system's own buffers take several megabytes.
    expect(latest - before).toBeLessThan(20 * MIB);
    guest.wire.socket.resume();
    await eventually(async () => expect((await sent()) - before).toBeGreaterThan(150 * 40 * 7200));
  });

  test('a reader who falls behind is not disconnected by direct messages or signals, and gets the messages', async () => {
    const reader = await from(newAddress(), () => RawXmpp.signUp(stack, uniqueName('slow')));
    const [writer, signaller] = [await member(), await from(newAddress(), () => RawXmpp.guest(stack))];
    let received = 0;
    reader.onElement = ({ attrs }) => {
      reader.unread.length = 0;
      if (attrs.type === 'chat') received++;
    };
    reader.wire.socket.pause();
    for (let count = 0; count < 250; count++) await writer.session.tell({ name: reader.bareJid.split('@')[0] }, LONG);
    for (let count = 0; count < 30; count++)
      signaller.send(`<message to='${reader.jid}' type='headline'><body>${LONG}</body></message>`);
    await signaller.sync();
    reader.wire.socket.resume();
    await eventually(() => expect(received).toBe(250));
  });
});

test('a message of very many lines takes few frames, loses nothing, and holds nobody up', async () => {
  const readers = [];
  for (const { name, connect } of protocols) {
    if (['linechat', 'minichat', 'chat4200', 'haw', 'hotline'].includes(name))
      readers.push(await connect(stack, uniqueName(name), 0));
  }
  onTestFinished(() => Promise.all(readers.map((reader) => reader.close())));
  const seat = await (await guestAt()).join('lobby');
  for (let count = 0; count < 10; count++) await seat.say('a\n'.repeat(32_000));
  await seat.say('next');
  for (const { name, heard } of readers) {
    await eventually(() => expect(heard.at(-1)?.text, name).toBe('next'));
    const spoken = heard.filter(({ text }) => /^[a ]+$/.test(text));
    expect(spoken.length, name).toBeLessThan(2000);
    expect(
      spoken
        .map(({ text }) => text)
        .join('')
        .replaceAll(' ', ''),
      name,
    ).toHaveLength(320_000);
  }
});

describe('storage', () => {
  test("an address's guests share an allowance of direct messages, which leaves room for short ones", async () => {
    const [address, { session: reader }] = [newAddress(), await member()];
    const first = await guestAt(address);
    const { accepted, refusal } = await untilRefused(650, () => first.session.tell(reader.user, LONG), 10);
    expect(refusal?.message).toContain('Guests from one address may write at most 16 MiB a day');
    expect(accepted * LONG.length).toBeLessThan(16 * MIB);

    const second = await guestAt(address);
    expect(await refusalOf(second.session.tell(reader.user, LONG))).toMatchObject({ code: 'full' });
    await second.session.tell(reader.user, 'Hello');
    await (await guestAt()).session.tell(reader.user, LONG);
  });

  test('guests post only so much news, and a long post does not hide the board', async () => {
    const address = newAddress();
    const enter = () =>
      from(address, async () => (await HotlineClient.greet(stack.port('hotline'), uniqueName('poster'))).logIn());
    const first = await enter();
    await first.demand(103, { 101: 'An earlier post' });
    await first.demand(103, { 101: 'y'.repeat(65_500) });
    expect((await first.demand(101)).text(101)).toMatch(/y{60000}.*\[\.\.\.\].*An earlier post/s);

    const { refusal } = await untilRefused(50, () => first.demand(103, { 101: LONG }));
    expect(refusal?.message).toContain('can post at most 2 MiB');
    expect((await (await enter()).ask(103, { 101: LONG })).error).toBe(1);
  });

  test('signing in again gives a guest no more persistent rooms', async () => {
    const address = newAddress();
    const keep = async () =>
      (await guestAt(address)).session.createRoom(uniqueName('kept'), { config: { persistent: true } });
    expect(await untilRefused(10, keep)).toMatchObject({ accepted: 3, refusal: { code: 'full' } });
  });
});

describe("someone else's inbox", () => {
  const flood = async (sender, reader, text, native) =>
    untilRefused(10_100, () => sender.session.tell(reader.session.user, text, native), 500);

  test('one guest has a share, guests together have a share, and a member still gets through', async () => {
    const reader = await member();
    expect((await flood(await guestAt(), reader, 'spam')).accepted).toBe(2500);
    expect((await flood(await guestAt(), reader, 'spam')).accepted).toBe(2500);
    expect((await flood(await guestAt(), reader, 'spam')).refusal.message).toContain('5000 messages from guests');
    await (await member()).session.tell(reader.session.user, 'Hello');
  });

  test('messages without text do not crowd out those with', async () => {
    const [reader, sender] = [await member(), await member()];
    expect((await flood(sender, reader, '', { xmpp: '{}' })).accepted).toBe(2500);
    await sender.session.tell(reader.session.user, 'Hello');
  });
});

describe('guessing', () => {
  test("a room's password can be tried only so often from one address", async () => {
    const [room, address] = [uniqueName('vault'), newAddress()];
    await stack.admin('POST', '/rooms', { name: room, password: 'right' });
    const attempt = async (password, at = address) =>
      (await refusalOf((await guestAt(at)).join(room, { password })))?.code;
    for (let count = 0; count < 10; count++) expect(await attempt('wrong')).toBe('bad-credentials');
    await eventually(async () => expect(await attempt('wrong')).toBe('rate-limited'));
    expect(await attempt('right', newAddress())).toBeUndefined();
  });

  test('wrong logins are counted over all names', async () => {
    const [address, name] = [newAddress(), uniqueName('member')];
    await stack.createAccount(name);
    const guess = async () => (await refusalOf(edge.account(uniqueName('nobody'), { address }))).code;
    for (let count = 0; count < 50; count++) expect(await guess()).toBe('bad-credentials');
    expect(await guess()).toBe('rate-limited');
    expect(await tryPassword('hotline', stack, name, 'secret')).toBe(true);
  });
});

test('a public room is there before a guest can take its name', async () => {
  expect(await refusalOf((await guestAt()).session.createRoom('class', { password: 'mine' }))).toMatchObject({
    code: 'conflict',
  });
});

test('hidden rooms do not use up a page of the room list', async () => {
  for (let count = 0; count < 20; count++)
    await stack.admin('POST', '/rooms', { name: `0hidden${count}`, hidden: true });
  const guest = await from(newAddress(), () => RawXmpp.guest(stack));
  const page =
    "<query xmlns='http://jabber.org/protocol/disco#items'><set xmlns='http://jabber.org/protocol/rsm'><max>2</max></set></query>";
  expect((await guest.iq('get', page, 'conference.localhost')).all('item')).toHaveLength(2);
});

test('an eD2k client with a public address is told no loopback address', async () => {
  const near = await (await Ed2kClient.connect(stack.port('ed2k'))).logIn();
  const [hash, inLibrary] = [newHash(), await store(stack, 'manual.pdf', 'Read me')];
  near.offer({ hash, name: 'nearby.txt', size: 7 });
  const other = await (await Ed2kClient.connect(stack.port('ed2k'))).logIn();
  await eventually(async () => expect(await other.sources(hash)).toHaveLength(1));
  await eventually(async () => expect(await other.sources(inLibrary)).toHaveLength(1));

  const wire = await Wire.connect(stack.port('ed2k'), BALANCER);
  wire.write('PROXY TCP4 203.0.113.7 127.0.0.1 50000 4661\r\n');
  // It names no port of its own, so the server dials nothing.
  const far = await new Ed2kClient(wire).logIn({ listening: false });
  expect(await far.sources(hash)).toEqual([]);
  expect(await far.sources(inLibrary)).toEqual([]);
  expect(await far.search(keyword('nearby'))).toMatchObject([{ id: 0 }]);
});
