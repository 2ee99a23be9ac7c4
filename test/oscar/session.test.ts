import { eventually, hex, Stack, seededRandom, uniqueName } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { nmdc } from '../clients/nmdc.ts';
import {
  AimUser,
  bytes,
  CHAT,
  Flap,
  item,
  logIn,
  long,
  named,
  occupantsOf,
  personIn,
  SEND_FILE,
  sayIn,
  short,
  speechIn,
  tlv,
  tlvsIn,
  ucs2,
} from '../clients/oscar-raw.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { person } from '../hotline/people.ts';
import { captured, replayPidgin } from './captures.ts';

const ACCEPTED = 0x04_000c;
const REFUSED = 0x04_0001;

let stack;
const open = [];
const kept = async (pending) => open[open.push(await pending) - 1];
const aim = (name = uniqueName('ann')) => kept(AimUser.signUp(stack, name));
const xmpp = (name = uniqueName('xena')) => kept(RawXmpp.signUp(stack, name));
const flap = () => kept(Flap.connect(stack.port('oscar')));
const nameOf = (client) => client.bareJid.split('@')[0];
const account = async (name = uniqueName('ann')) => stack.createAccount(name).then(() => name);
const chat = (from, to, text) => from.send(`<message to='${to}@localhost' type='chat'><body>${text}</body></message>`);
const arrival = async (user, matches = () => true) =>
  personIn(await user.flap.next(0x03_000b, (body) => matches(personIn(body))));
const isAway = ({ info }) => (info[1].readUInt16BE() & 0x20) > 0;
const rosterOf = async (client) => (await client.iq('get', "<query xmlns='jabber:iq:roster'/>")).find('query').children;

beforeAll(async () => {
  stack = await Stack.start({ 'oscar.greetingMs': 20, 'oscar.encoding': 'cp1251' });
});
afterEach(() => {
  for (const client of open.splice(0)) client.close();
});
afterAll(() => stack.stop());

describe('login', () => {
  test("Pidgin's captures replay to a signed-on session", async () => {
    await stack.createAccount('alice');
    const bob = await aim('bob');
    await bob.addBuddy('alice');
    const { login, main } = await replayPidgin(stack);
    open.push(login, main);

    const answers = [0x01_0003, 0x01_0018, 0x01_0007, 0x01_000f, 0x13_0003, 0x13_0006, 0x02_0003, 0x03_0003, 0x04_0005];
    expect(main.snacs.slice(0, 10).map(({ type }) => type)).toEqual([...answers, 0x09_0003]);
    expect(main.all(0x13_000e).map((body) => body.toString('hex'))).toEqual(['00000000', '0000', '00000000', '0000']);
    // Only mail alerts are refused.
    expect(main.snacs.filter(({ type }) => (type & 0xffff) === 1).map(({ id }) => id)).toEqual([0x15]);
    expect(personIn(await main.next(0x03_000b)).name).toBe('bob');
    expect((await arrival(bob)).info[0x0d].includes(SEND_FILE)).toBe(true);
    expect(await bob.nextMessage()).toMatchObject({ from: 'alice', html: '<HTML><BODY>hi café ☃</BODY></HTML>' });
    expect(tlvsIn((await bob.nextMessage(2)).tlvs[5].subarray(26))[4]).toEqual(hex('7f000001'));
    const sequence = main.frames.map((frame) => frame.readUInt16BE(2));
    expect(sequence).toEqual(sequence.map((_, index) => sequence[0] + index));
  });

  test('a client that waits is greeted', async () => {
    const silent = await flap();
    await eventually(() => expect(silent.frames).toEqual([hex('2a01 0001 0004 00000001')]));
  });

  test('AIM 4 hashes the password itself, and spaces in a name do not count', async () => {
    const name = await account();
    const verdict = await logIn(await flap(), `${name[0]} ${name.slice(1)}`.toUpperCase(), { early: true });
    expect(`${verdict[1]}`).toEqual(name);
    expect(`${verdict[5]}`).toEqual(`127.0.0.1:${stack.port('oscar')}`);
  });

  test('AIM 2 puts the password in its hello, and gets rates of version 1', async () => {
    const login = await flap();
    login.hello(tlv(1, await account()), tlv(2, hex('8043e2b65cf2')));
    const main = await flap();
    main.hello(tlv(6, (await login.closed())[6]));
    const { body } = await main.ask(0x01_0006);
    expect(body.length).toBe(2 + 30 + 4 + 4 * body.readUInt16BE(34));
  });

  test('a wrong password and a ban have their codes', async () => {
    const name = await account();
    expect((await logIn(await flap(), name, { password: 'guess' }))[8]).toEqual(short(0x05));
    await stack.admin('POST', '/bans', { name });
    expect((await logIn(await flap(), name))[8]).toEqual(short(0x11));
  });

  test('a cookie works once, and nothing works without one', async () => {
    const referral = await logIn(await flap(), await account());
    await kept(Flap.follow(stack.port('oscar'), referral));
    const [again, without] = [await flap(), await flap()];
    again.hello(tlv(6, referral[6]));
    without.send(0x13_0004);
    for (const client of [again, without]) {
      expect((await client.closed())[8].length).toEqual(2);
      expect(client.snacs).toEqual([]);
    }
  });

  test('a second sign-on ends the first, with its rooms', async () => {
    const ann = await aim();
    const lobby = await ann.enter('lobby');
    await kept(AimUser.signOn(stack, ann.name));
    expect((await ann.flap.closed())[9]).toEqual(short(1));
    await lobby.closed();
  });

  test('a request that is cut short is refused, and the session goes on', async () => {
    const ann = await aim();
    await ann.flap.ask(0x13_0004);
    for (const type of [0x01_0004, 0x01_0011, 0x02_0004, 0x02_0015, 0x03_0004, 0x04_0006, 0x04_0014, 0x13_0008]) {
      expect(await ann.flap.ask(type, hex('09'))).toMatchObject({ type: (type & 0xff_0000) + 1, body: short(0x0e) });
    }
  });

  test("Pidgin's requests with bytes changed at random break nothing", async () => {
    const [ann, random] = [await aim(), seededRandom(1)];
    const below = (limit) => Math.floor(random() * limit);
    const requests = captured('session').filter((frame) => frame[1] === 2 && frame.length > 20);
    for (let round = 0; round < 100; round++) {
      const frame = Buffer.from(requests[below(requests.length)]);
      frame[16 + below(frame.length - 16)] = [0, 0xff, below(256)][below(3)];
      ann.flap.wire.write(frame);
    }
    await ann.flap.ask(0x13_0008, item('a\0b', 9, 9, 0, tlv(0x131, 'c\0d')), item('e\0f', 0, 10, 3));
    await ann.caughtUp();
    expect(stack.errors).toEqual([]);
  });
});

describe('instant messages', () => {
  test("a client's own code page is read as the setting says", async () => {
    const [ann, xena] = [await aim(), await xmpp()];
    await ann.icbm(nameOf(xena), 1, tlv(2, tlv(0x0101, hex('0000 0000 cff0e8e2e5f2'))));
    expect((await xena.next('message')).find('body').text).toBe('Привет');
  });

  test('with an NMDC user, both ways', async () => {
    const [ann, dan] = [await aim(), await kept(nmdc.connect(stack, uniqueName('dan'), 0))];
    await ann.tell(dan.name, '<HTML><BODY><B>one</B><BR>two &amp; three</BODY></HTML>');
    await eventually(() =>
      expect(dan.heard).toContainEqual({
        kind: 'direct',
        from: ann.name,
        text: expect.stringMatching(/^one\s.*two & three$/s),
      }),
    );
    dan.tell(ann.name, '1 < 2');
    expect(await ann.nextMessage()).toMatchObject({ from: dan.name, charset: 0, html: '1 &lt; 2' });
  });

  test('only one that waited is marked as an offline message', async () => {
    const [ann, name] = [await aim(), await account()];
    expect((await ann.tell(name, 'early', tlv(6))).type).toBe(ACCEPTED);
    const bob = await kept(AimUser.signOn(stack, name));
    await ann.tell(name, 'live', tlv(6));
    const [early, live] = [await bob.nextMessage(), await bob.nextMessage()];
    expect(early.html).toEqual('early');
    expect(early.tlvs[0x16].length).toEqual(4);
    expect(live.html).toEqual('live');
    expect(live.tlvs[6]).toBeUndefined();
    expect(live.tlvs[0x16]).toBeUndefined();

    const again = await kept(AimUser.signOn(stack, name));
    await ann.tell(name, 'last');
    expect((await again.nextMessage()).html).toBe('last');
  });

  test('Cyrillic arrives as UCS-2, and a reply on channel 2 is refused aloud', async () => {
    const [ann, xena] = [await aim(), await xmpp()];
    chat(xena, ann.name, 'Привет');
    expect(tlvsIn((await ann.nextMessage()).tlvs[2])[0x0101]).toEqual(hex('0002 0000 041f 0440 0438 0432 0435 0442'));
    const icqMessage = tlv(5, short(0), 'cookie12', hex('094613494c7f11d18222444553540000'), tlv(0x2711, 'text'));
    expect((await ann.icbm(nameOf(xena), 2, icqMessage)).type).toBe(REFUSED);
    expect(await ann.nextMessage()).toMatchObject({ from: 'server', html: expect.stringContaining('not using') });

    const bob = await aim();
    await ann.icbm(bob.name, 2, icqMessage);
    expect(tlvsIn((await bob.nextMessage(2)).tlvs[5].subarray(26))[0x2711]).toEqual(bytes('text'));
  });

  test("a long text comes in parts within the client's limit, which rejoin exactly", async () => {
    const [ann, xena] = [await aim(), await xmpp()];
    ann.flap.send(0x04_0002, hex('0000 0000000b 0200 03e7 03e7 00000000'));
    await ann.caughtUp();
    const html = Array.from({ length: 300 }, (_, number) => `${number}&amp;😀`).join('');
    chat(xena, ann.name, html);
    await eventually(() => expect(ann.messages.map((part) => part.html).join('')).toBe(html));
    expect(Math.max(...ann.flap.all(0x04_0007).map(({ length }) => length))).toBeLessThanOrEqual(512);
  });

  test('typing notices and the mark of an automatic reply pass', async () => {
    const [ann, bob] = [await aim(), await aim()];
    ann.flap.send(0x04_0014, Buffer.alloc(8), short(1), named(bob.name), short(2));
    expect(await bob.flap.next(0x04_0014)).toEqual(bytes(Buffer.alloc(8), short(1), named(ann.name), short(2)));
    await ann.tell(bob.name, 'out', tlv(4));
    expect((await bob.nextMessage()).tlvs[4]).toEqual(bytes());
    expect(await ann.tell('nobody', 'hello?')).toMatchObject({ type: REFUSED, body: short(4) });
  });
});

describe('buddies', () => {
  test('arrive, go away, idle and leave, and have profiles', async () => {
    const [ann, name] = [await aim(), await account()];
    await ann.addBuddy(name);
    const bob = await kept(AimUser.signOn(stack, name));
    expect(isAway(await arrival(ann))).toBe(false);

    const unicode = 'text/aolrtf; charset="unicode-2-0"';
    bob.flap.send(0x02_0004, tlv(1, unicode), tlv(2, ucs2('<i>Я</i>')), tlv(4, '<b>lunch</b>'));
    await arrival(ann, isAway);
    const { rest } = personIn((await ann.flap.ask(0x02_0015, long(3), named(name))).body);
    expect(tlvsIn(rest)).toMatchObject({ 1: bytes(unicode), 2: ucs2('<i>Я</i>'), 4: bytes('<b>lunch</b>') });

    bob.flap.send(0x02_0004, tlv(4));
    bob.flap.send(0x01_0011, long(600));
    const idle = await arrival(ann, ({ info }) => info[4]);
    expect(isAway(idle)).toEqual(false);
    expect(idle.info[4]).toEqual(short(10));
    bob.close();
    expect(personIn(await ann.flap.next(0x03_000c)).name).toBe(name);
  });

  test('a client without a stored list names its buddies', async () => {
    const [ann, dan] = [await aim(), await kept(nmdc.connect(stack, uniqueName('dan'), 0))];
    ann.flap.send(0x03_0004, named(dan.name));
    expect((await arrival(ann)).info[0x0d]).toEqual(bytes(SEND_FILE, CHAT));
    dan.close();
    await ann.flap.next(0x03_000c);
  });

  test('an XMPP user shows only after approving, and stays so when moved to another group', async () => {
    const [ann, xena] = [await aim(), await xmpp()];
    const name = nameOf(xena);
    await ann.flap.ask(0x13_0008, item(name, 1, 7, 0));
    await xena.next('presence', { type: 'subscribe' });
    expect((await ann.flap.ask(0x02_0005, short(1), named(name))).type).toBe(0x02_0001);
    expect(ann.flap.all(0x03_000b)).toEqual([]);
    xena.send(`<presence to='${ann.name}@localhost' type='subscribed'/>`);
    await arrival(ann);

    ann.flap.send(0x13_0011);
    await ann.flap.ask(0x13_000a, item(name, 1, 7, 0));
    await ann.flap.ask(0x13_0008, item(name, 2, 8, 0));
    ann.flap.send(0x13_0012);
    await ann.caughtUp();
    xena.send('<presence><show>away</show><status>a &amp; b</status></presence>');
    await arrival(ann, isAway);
    const { rest } = personIn((await ann.flap.ask(0x02_0005, short(3), named(name))).body);
    expect(tlvsIn(rest)[4]).toEqual(bytes('a &amp; b'));
  });

  test('the list is kept as it was written, and is the roster of the same account on XMPP', async () => {
    const ann = await aim();
    const items = [
      item('', 0, 0, 1, tlv(0xc8, short(1))),
      item('1', 0, 2, 0x14, tlv(0xd5, hex('00050201d20472'))),
      item('Pals', 1, 0, 1, tlv(0xc8, short(1))),
      item('Some One', 1, 1, 0, tlv(0x131, 'Sam')),
    ];
    expect((await ann.flap.ask(0x13_0008, ...items, items[3])).body).toEqual(hex('0000 0000 0000 0000 0003'));
    const again = await kept(AimUser.signOn(stack, ann.name));
    expect((await again.flap.ask(0x13_0004)).body.subarray(0, -4)).toEqual(bytes(hex('00 0004'), ...items));

    const own = await kept(RawXmpp.logIn(stack, ann.name));
    const [contact] = await rosterOf(own);
    expect(contact.attrs.name).toEqual('Sam');
    expect(contact.find('group').text).toEqual('Pals');
    await own.iq('set', "<query xmlns='jabber:iq:roster'><item jid='kim@localhost'><group>Pals</group></item></query>");
    expect(await again.flap.next(0x13_0008)).toEqual(item('kim', 1, 3, 0));
    expect(await again.flap.next(0x13_0009)).toEqual(item('Pals', 1, 0, 1, tlv(0xc8, short(1), short(3))));
    await again.flap.ask(0x13_000a, items[3]);
    await eventually(async () =>
      expect((await rosterOf(own)).map(({ attrs }) => attrs.jid)).toEqual(['kim@localhost']),
    );
  });

  test('someone who is blocked sees a departure, and gets nothing through', async () => {
    const [ann, bob] = [await aim(), await aim()];
    await bob.addBuddy(ann.name);
    for (const block of [item(bob.name, 0, 9, 3), item('', 0, 9, 4, tlv(0xca, hex('02')))]) {
      await arrival(bob);
      await ann.flap.ask(0x13_0008, block);
      await bob.flap.next(0x03_000c);
      expect((await bob.tell(ann.name, 'hey')).type).toBe(REFUSED);
      expect((await bob.icbm(ann.name, 2, tlv(5, short(0), 'cookie12', SEND_FILE))).type).toBe(REFUSED);
      expect((await bob.flap.ask(0x02_0005, short(1), named(ann.name))).type).toBe(0x02_0001);
      await ann.flap.ask(0x13_000a, block);
    }
    expect((await bob.tell(ann.name, 'again')).type).toBe(ACCEPTED);
    expect((await ann.nextMessage()).html).toBe('again');
  });

  test('allowing only some people is refused, not pretended', async () => {
    const ann = await aim();
    expect((await ann.flap.ask(0x13_0008, item('', 0, 9, 4, tlv(0xca, hex('03'))))).body).toEqual(short(0x0a));
    expect((await ann.nextMessage()).from).toBe('server');
  });
});

describe('rooms', () => {
  test('a new room, an invitation to it, and speech with and without an echo', async () => {
    const [ann, bob, name] = [await aim(), await aim(), uniqueName('den ')];
    const anns = await ann.enter(name);
    expect((await anns.next(0x0e_0002)).subarray(2, 3 + 4 + name.length)).toEqual(named(`4-0-${name}`));
    const room = tlv(0x2711, short(4), named(`4-0-${name}`), short(0));
    await ann.icbm(bob.name, 2, tlv(5, short(0), 'cookie12', CHAT, tlv(0x0c, 'come'), room));
    const invitation = (await bob.nextMessage(2)).tlvs[5];
    expect(tlvsIn(invitation.subarray(26))).toMatchObject({ 12: bytes('come'), 10001: room.subarray(4) });

    const bobs = await bob.enter(name.toUpperCase());
    await eventually(() => expect(occupantsOf(bobs).sort()).toEqual([ann.name, bob.name].sort()));
    sayIn(anns, '<b>quiet</b>', { echo: false });
    sayIn(anns, 'loud');
    expect(speechIn(await bobs.next(0x0e_0006))).toEqual({ from: ann.name, html: '<b>quiet</b>' });
    expect(speechIn(await anns.next(0x0e_0006)).html).toBe('loud');
    bobs.close();
    await eventually(() => expect(occupantsOf(anns)).toEqual([ann.name]));
  });

  test('a Hotline user follows an invitation that came before its room was made', async () => {
    const [ann, hal, names] = [await aim(), await person(stack), [uniqueName('den'), uniqueName('loft')]];
    for (const name of names) {
      const room = tlv(0x2711, short(4), named(`4-0-${name}`), short(0));
      await ann.icbm(hal.name, 2, tlv(5, short(0), 'cookie12', CHAT, room));
    }
    const [first, second] = [(await hal.next(113)).bytes(114), (await hal.next(113)).bytes(114)];
    expect(first).not.toEqual(second);
    const anns = await ann.enter(names[0]);
    await anns.next(0x0e_0002);
    await hal.demand(115, { 114: first });
    hal.send(105, { 114: first, 101: 'here' });
    expect(speechIn(await anns.next(0x0e_0006))).toEqual({ from: hal.name, html: 'here' });
  });

  test('a kick and a ban from XMPP are explained', async () => {
    const [ann, xena, name] = [await aim(), await xmpp(), uniqueName('den')];
    const jid = `${name}@conference.localhost`;
    await xena.join(jid, 'xena');
    const muc = 'http://jabber.org/protocol/muc';
    await xena.iq('set', `<query xmlns='${muc}#owner'><x xmlns='jabber:x:data' type='submit'/></query>`, jid);
    const room = await ann.enter(name);
    await room.next(0x0e_0002);
    const ban = `<item jid='${ann.name}@localhost' affiliation='outcast'><reason>spam</reason></item>`;
    await xena.iq('set', `<query xmlns='${muc}#admin'>${ban}</query>`, jid);
    await room.closed();
    expect((await ann.nextMessage()).html).toMatch(/banned.*spam/);
    await (await ann.enter(name)).closed();
    expect((await ann.nextMessage()).html).toContain(`You cannot enter ${name}`);
  });

  test('a client that rejoins two rooms at once and stalls holds up nobody', async () => {
    const [stalled, bob, names] = [await aim(), await aim(), [uniqueName('one'), uniqueName('two')]];
    for (const room of await Promise.all(names.map((name) => stalled.enter(name)))) {
      room.wire.socket.pause();
      room.wire.write(hex('2a02 0009 00ff 000e'));
    }
    for (const name of names) {
      const room = await bob.enter(name);
      sayIn(room, 'here');
      expect(speechIn(await room.next(0x0e_0006)).html).toBe('here');
    }
  });
});
