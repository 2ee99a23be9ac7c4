import { readFileSync } from 'node:fs';
import { presence } from '@partyline/model';
import { eventually, hex, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { credentials, HotlineClient } from '../clients/hotline.ts';
import { linechat } from '../clients/linechat.ts';

let stack;
const open = [];
afterEach(() => {
  for (const client of open.splice(0)) client.close();
});

function closedLater(client) {
  open.push(client);
  return client;
}

const greet = async (name, options) => closedLater(await HotlineClient.greet(stack.port('hotline'), name, options));
const guest = async (name = uniqueName('ann')) => (await greet(name)).logIn();
const onLinechat = async (name = uniqueName('lin')) => closedLater(await linechat.connect(stack, name, 0));
const about = (name) => (packet) => packet.text(102) === name;
const hears = (client, kind, from, text) => eventually(() => expect(client.heard).toContainEqual({ kind, from, text }));

async function account(options) {
  const name = uniqueName('zoë');
  await stack.createAccount(name, options);
  return name;
}

async function replay(capture) {
  const wire = await Wire.connect(stack.port('hotline'));
  const file = new URL(`../../services/edge/hotline/captures/${capture}.hex`, import.meta.url);
  wire.write(hex(readFileSync(file, 'utf8')));
  expect(await wire.bytes(8)).toEqual(hex('54525450 00000000'));
  return closedLater(new HotlineClient(wire, ''));
}

describe('with the default settings', () => {
  beforeAll(async () => {
    stack = await Stack.start();
  });
  afterAll(() => stack.stop());

  test('the capture of Net::Hotline logs in the old way, and reads an empty board', async () => {
    const client = await replay('net-hotline-0.83');
    expect((await client.replyTo(4)).text(101)).toBe('');
    expect(client.packets.map(({ type, id, error }) => [type, id, error])).toEqual([
      [0x10000, 1, 0],
      [0x10000, 2, 0],
      [0x10000, 3, 0],
    ]);
    expect(client.packets[1].fields[0][1].subarray(2)).toEqual(hex('019a 0000 0005 7065726c31'));
  });

  test('the capture of hx chats, and both login orders see a departure', async () => {
    const [ann, lin] = [await guest(), await onLinechat()];
    const hx = await replay('hx');
    for (const client of [hx, ann, lin]) await hears(client, 'room', 'hx1', 'hi from hx');
    expect((await ann.next(301, about('hx1'))).number(104)).toBe(500);
    const id = await hx.idOf(lin.name);
    lin.close();
    for (const client of [hx, ann]) await client.next(302, (packet) => packet.number(103) === id);
  });

  test('a new client gets its reply, its rights and no agreement, and is announced with its nick', async () => {
    const [ann, bob] = [await guest(), await greet()];
    bob.send(107, { 160: 190 });
    await eventually(() => expect(bob.packets.map(({ type }) => type)).toEqual([0x10000, 354, 109]));
    const [reply, access, agreement] = bob.packets;
    expect(reply.number(160)).toBe(190);
    expect(reply.text(162)).toBe('Partyline');
    expect(agreement.number(154)).toBe(1);
    expect(access.fields).toEqual([[110, hex('20 7c 1c a0 03 80 00 00')]]);
    await bob.demand(121, { 102: 'Bob Lee ', 104: hex('fffffffd'), 113: 3 });
    const arrival = await ann.next(301);
    expect(arrival.text(102)).toBe('Bob Lee');
    expect(arrival.number(104)).toBe(0xfffd);
    expect(arrival.number(112)).toBe(12);
    expect((await bob.demand(500)).fields).toEqual([]);
  });

  test('a client that never gives a nick still gets in', async () => {
    const client = await greet();
    client.send(107);
    await client.demand(300);
    expect(client.people()).toContain('guest');
  });

  test('a duplicate nick is numbered, and a change of nick or icon keeps the id', async () => {
    const [first, second] = [await guest('twin'), await guest('twin')];
    const id = await first.idOf('twin2');
    second.send(304, { 102: 'twin', 104: 7 });
    expect((await first.next(301, (packet) => packet.number(104) === 7)).text(102)).toBe('twin2');
    second.send(304, { 102: 'solo' });
    const change = await first.next(301, about('solo'));
    expect(change.number(103)).toEqual(id);
    expect(change.number(104)).toBe(7);
    second.send(304, { 102: 'server' });
    expect((await second.next(104)).text(101)).toBe('The name server is reserved');
  });

  test('an account shows under its own name, and an operator as an administrator', async () => {
    const name = await account({ role: 'operator', password: 'pässword' });
    const ann = await guest();
    const zoe = await (await greet('some nick')).logIn(credentials(name, 'pässword'));
    expect((await ann.next(301, about(name))).number(112)).toBe(2);
    zoe.send(304, { 102: 'another nick' });
    expect((await zoe.next(104)).text(101)).toBe('An account keeps its name');
  });

  test.for([
    [credentials('nobody'), 'Wrong name or password'],
    [{ 102: 'server' }, 'The name server is reserved'],
  ])('a refused login is answered and disconnected', async ([fields, reason]) => {
    const client = await greet();
    expect((await client.ask(300)).text(100)).toBe('Log in first');
    const reply = await client.ask(107, fields);
    expect(reply.error).toBe(1);
    expect(reply.text(100)).toEqual(reason);
    await eventually(() => expect(client.wire.socket.closed).toBe(true));
  });

  test('actions cross as /me, unless they could pass for those of another', async () => {
    const [ann, lin] = [await guest('Kim'), await onLinechat()];
    ann.send(105, { 101: 'waves', 109: 1, 114: hex('00000000') });
    await hears(lin, 'room', 'Kim', '/me waves');
    expect((await ann.next(106)).text(101)).toBe('\r *** Kim waves');
    await guest('Kim Lee');
    ann.send(105, { 101: 'Lee resigns', 109: 1 });
    expect((await ann.next(106)).text(101)).toBe('\r          Kim:  /me Lee resigns');
  });

  test('text for a private chat never reaches the public one', async () => {
    const ann = await guest();
    ann.send(105, { 101: 'secret', 114: 5 });
    ann.say('marker');
    expect((await ann.next(104)).text(101)).toBe('You are not in that chat');
    expect((await ann.next(106)).text(101)).toContain('marker');
  });

  test('a private message keeps its lines and its quote', async () => {
    const [ann, bob] = [await guest(), await guest()];
    await ann.demand(108, { 103: await ann.idOf(bob.name), 101: 'one\rtwo', 214: 'you said' });
    const message = await bob.next(104);
    expect(message.text(102)).toEqual(ann.name);
    expect(message.text(214)).toBe('you said');
    expect(message.text(101)).toBe('one\rtwo');
    expect(message.fields.at(-1)[0]).toBe(101);
  });

  test("a departed guest's id does not reach the next holder of the name", async () => {
    const [ann, bob] = [await guest(), await guest()];
    const id = await ann.idOf(bob.name);
    bob.close();
    await ann.next(302, (packet) => packet.number(103) === id);
    await guest(bob.name);
    expect(await ann.idOf(bob.name)).not.toBe(id);
    expect((await ann.ask(108, { 103: id, 101: 'psst' })).text(100)).toBe('Nobody has that name any more');
    expect((await ann.ask(108, { 103: 60_000, 101: 'psst' })).error).toBe(1);
  });

  test('waiting messages come at login, once, and never under a name that has changed hands', async () => {
    const name = await account();
    const [ann, gone, replaced] = [await guest(), await onLinechat(), await onLinechat()];
    for (const writer of [gone, replaced]) {
      const id = await ann.idOf(writer.name);
      writer.tell(name, 'call me');
      await writer.people();
      writer.close();
      await ann.next(302, (packet) => packet.number(103) === id);
    }
    await guest(replaced.name);

    const zoe = await (await greet()).logIn(credentials(name));
    const orphan = await zoe.next(104, (packet) => packet.number(103) === undefined);
    expect(orphan.text(101)).toBe(`From ${replaced.name}, who is not in the user list:\rcall me`);
    expect(zoe.heard).toEqual([{ kind: 'direct', from: gone.name, text: 'call me' }]);

    const id = await ann.idOf(name);
    zoe.close();
    await ann.next(302, (packet) => packet.number(103) === id);
    await ann.demand(108, { 103: id, 101: 'marker' });
    const again = await (await greet()).logIn(credentials(name));
    expect((await again.next(104)).text(101)).toBe('marker');
  });

  test('notices and disconnections are said', async () => {
    const ann = await guest();
    stack.runtime.bus.publish(presence.notices, { text: 'Back at noon' });
    const notice = await ann.next(104);
    expect(notice.number(103)).toBeUndefined();
    expect(notice.text(101)).toBe('Back at noon');
    await stack.admin('POST', '/bans', { name: ann.name, reason: 'très méchant' });
    expect((await ann.next(111)).text(101)).toContain('très méchant');
  });

  test('bad input ends only its own connection', async () => {
    const [ann, bob, browser] = [await guest(), await guest(), await Wire.connect(stack.port('hotline'))];
    browser.write('GET');
    expect(await browser.rest()).toEqual(hex('54525450 00000001'));
    bob.wire.write(hex('00000069 00000001 00000000 7fffffff 7fffffff'));
    expect((await bob.next(111)).text(101)).toBe('A frame can be at most 262144 bytes');
    await ann.demand(500);
  });
});

describe('with TLS, UTF-8, another room and no guests', () => {
  beforeAll(async () => {
    const settings = { 'hotline.tls': true, 'hotline.encoding': 'utf-8', 'hotline.room': 'den', guests: false };
    stack = await Stack.start(settings);
  });
  afterAll(() => stack.stop());

  test('a guest is refused at login, and an account speaks', async () => {
    const stranger = await greet('', { tls: true });
    expect((await stranger.ask(107, { 160: 190 })).text(100)).toContain('only people with an account');
    await stack.createAccount('ivan');
    const ivan = await (await greet('', { tls: true })).logIn(credentials('ivan'));
    ivan.send(105, { 101: Buffer.from('Привет') });
    expect((await ivan.next(106)).fields[0][1].toString()).toBe('\r         ivan:  Привет');
    expect((await stack.admin('GET', '/rooms/den/messages')).body.items).toMatchObject([{ text: 'Привет' }]);
  });
});
