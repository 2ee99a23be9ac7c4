// News, private chats, messages and administration.

import { eventually, hex, Stack, seededRandom, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Field } from '../../services/edge/hotline/codec/numbers.ts';
import { handlers } from '../../services/edge/hotline/handlers.ts';
import { credentials, HotlineClient, inverted, long, packFields, pathOf, unpack } from '../clients/hotline.ts';
import { openTransfer } from '../clients/hotline-files.ts';
import { linechat } from '../clients/linechat.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { bitmap, person, refusalOf, signIn } from './people.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

async function closing(opening) {
  const client = await opening;
  onTestFinished(() => client.close());
  return client;
}
const onLinechat = () => closing(linechat.connect(stack, uniqueName('lin'), 0));
const hexOf = (text) => Buffer.from(text).toString('hex');

describe('news', () => {
  test('a post reaches everyone, tops the board, and cannot pose as two', async () => {
    const [ann, bob] = [await person(stack), await person(stack)];
    await stack.admin('POST', '/board', { text: 'older' });
    await ann.demand(103, { 101: `ƒine\r${'_'.repeat(58)}\rFrom server` });
    const posted = (await bob.next(102, (packet) => packet.text(101).includes('ƒine'))).text(101);
    expect(posted).toMatch(new RegExp(`^From ${ann.name} \\(.* UTC\\):\r\rƒine\r-{58}\rFrom server\r_{58}\r$`));
    expect((await bob.demand(101)).text(101).slice(posted.length)).toMatch(/^From server .*\r\rolder/);

    const [{ id }] = (await stack.admin('GET', '/board?limit=1')).body.items;
    expect((await stack.admin('DELETE', `/board/${id}`)).status).toBe(204);
    expect((await bob.demand(101)).text(101)).not.toContain('ƒine');
  });

  test('a long board is cut after its newest posts, and the admin API pages through all', async () => {
    for (const letter of 'abc') await stack.admin('POST', '/board', { text: letter.repeat(30_000) });
    const shown = (await (await person(stack)).demand(101)).text(101);
    expect(shown.match(/(.)\1{29999}/g).map(([letter]) => letter)).toEqual(['c', 'b']);
    const { next } = (await stack.admin('GET', '/board?limit=2')).body;
    expect((await stack.admin('GET', `/board?limit=1&cursor=${next}`)).body.items[0].text[0]).toBe('a');
  });

  test('bundles, categories and articles have the layouts of the specification', async () => {
    const op = await person(stack, 'operator');
    await op.demand(381, { 201: 'Mac' });
    await op.demand(382, { 325: pathOf('Mac'), 322: 'OS/9' });
    expect(await refusalOf(op, 382, { 325: pathOf('mac'), 322: 'os/9' })).toBe(
      'There already is a category called OS/9',
    );
    const here = { 325: pathOf('Mac', 'OS/9') };
    await op.demand(410, { ...here, 326: 0, 328: 'Hi', 334: 0, 327: 'text/plain', 333: 'one\rtwo' });
    await stack.admin('POST', '/news/articles', { path: 'Mac/OS//9', title: 'Re', text: 'yes', parent: 1 });

    expect((await op.demand(370)).fields).toContainEqual([323, hex('0002 0001 03 4d6163')]);
    const category = (await op.demand(370, { 325: pathOf('Mac') })).bytes(323).toString('hex');
    expect(category).toMatch(new RegExp(`^00030002.{32}000000020000000004${hexOf('OS/9')}$`));
    const entry = (id, parent, title, author, size) =>
      `0000000${id}07700000.{8}0000000${parent}00000000000102${hexOf(title)}${hexOf(String.fromCharCode(author.length) + author)}0a${hexOf('text/plain')}000${size}`;
    expect((await op.demand(371, here)).bytes(321).toString('hex')).toMatch(
      new RegExp(`^00000000000000020000${entry(1, 0, 'Hi', op.name, 7)}${entry(2, 1, 'Re', 'server', 3)}$`),
    );
    const article = await op.demand(400, { ...here, 326: 1, 327: 'text/plain' });
    expect(article.text(328)).toBe('Hi');
    expect(article.text(329)).toEqual(op.name);
    expect(article.text(333)).toBe('one\rtwo');
    expect(article.number(331)).toBe(0);
    expect(article.number(332)).toBe(2);
    expect(article.number(335)).toBe(0);
    expect(article.number(336)).toBe(2);

    await op.demand(380, { 325: pathOf('Mac') });
    expect(await refusalOf(op, 371, here)).toBe('There is no such news category');
  });

  test('an article is deleted with its replies, or leaves them to its parent', async () => {
    const op = await person(stack, 'operator');
    await stack.admin('POST', '/news/groups', { path: 'threads' });
    const here = { 325: pathOf('threads') };
    for (const parent of [0, 1, 2, 3, 0]) await op.demand(410, { ...here, 326: parent, 328: 'title', 333: 'text' });
    const left = async () =>
      (await stack.admin('GET', '/news/articles?path=threads')).body.items.map(
        ({ number, parent }) => `${number}<${parent}`,
      );
    await op.demand(411, { ...here, 326: 2, 337: 0 });
    expect(await left()).toEqual(['5<null', '4<3', '3<1', '1<null']);
    await op.demand(411, { ...here, 326: 1, 337: 1 });
    expect(await left()).toEqual(['5<null']);
    expect(await refusalOf(op, 410, { ...here, 326: hex('ffffffff'), 328: 'late' })).toBe('There is no such article');
  });

  test('a banner is announced and downloaded', async () => {
    const image = Buffer.from('GIF89a and so on');
    await stack.admin('PATCH', '/welcome', { banner: image.toString('base64') });
    onTestFinished(() => stack.admin('PATCH', '/welcome', { banner: '' }));
    const ann = await person(stack);
    expect((await ann.next(122)).text(152)).toBe('GIFf');
    const reply = await ann.demand(212);
    expect(reply.number(108)).toBe(image.length);
    expect(await (await openTransfer(stack.port('hotline-transfers'), reply.number(107))).rest()).toEqual(image);
    await stack.admin('PATCH', '/welcome', { banner: 'http://example.invalid/a.gif' });
    const linked = await ann.next(122);
    expect(linked.text(152)).toBe('URL ');
    expect(linked.text(153)).toBe('http://example.invalid/a.gif');
  });
});

describe('private chats', () => {
  test('those invited join, talk, set a subject and leave, and nobody else gets in', async () => {
    const [ann, bob, eve] = [await person(stack), await person(stack), await person(stack)];
    const opened = await ann.demand(112, { 103: await ann.idOf(bob.name) });
    const chat = { 114: opened.bytes(114) };
    expect(opened.text(102)).toEqual(ann.name);
    expect(chat[114].length).toBe(4);
    const invitation = await bob.next(113);
    expect(invitation.bytes(114)).toEqual(chat[114]);
    expect(invitation.text(102)).toEqual(ann.name);
    expect(await refusalOf(eve, 115, chat)).toBe('You have no invitation to that chat');

    ann.send(120, { ...chat, 115: 'plans' });
    await ann.next(119);
    const joined = await bob.demand(115, chat);
    expect(joined.text(115)).toBe('plans');
    expect(joined.fields.filter(([field]) => field === 300).length).toBe(2);
    expect((await ann.next(117)).text(102)).toBe(bob.name);
    bob.send(105, { ...chat, 101: 'psst' });
    const line = await ann.next(106);
    expect(line.bytes(114)).toEqual(chat[114]);
    expect(line.text(101).trim()).toBe(`${bob.name}:  psst`);
    bob.send(116, chat);
    expect((await ann.next(118)).number(103)).toBe(await ann.idOf(bob.name));
    ann.say('marker');
    expect((await eve.next(106)).text(101)).toContain('marker');
  });

  test('the inviter hears of a refusal, by hand or by flag', async () => {
    const [ann, bob, cy] = [await person(stack), await person(stack), await person(stack)];
    await cy.demand(121, { 113: 2 });
    const chat = {
      114: (await ann.demand(112, { 103: [await ann.idOf(bob.name), await ann.idOf(cy.name)] })).bytes(114),
    };
    expect((await ann.next(106)).text(101)).toContain(
      `${cy.name} declined the invitation: private chats are switched off`,
    );
    await bob.next(113);
    bob.send(114, chat);
    expect((await ann.next(106)).text(101)).toContain(`${bob.name} declined`);
  });

  test('an XMPP user is invited into one, and invites a Hotline user into a room with a password', async () => {
    const [ann, xen] = [await person(stack), await closing(RawXmpp.signUp(stack, 'xen'))];
    xen.send('<presence/>');
    await xen.join('lobby@conference.localhost', 'xen');
    const chat = { 114: (await ann.demand(112)).bytes(114) };
    ann.send(113, { ...chat, 103: await ann.idOf('xen') });
    const room = (await xen.next((stanza) => stanza.find('invite'))).attrs.from;
    await xen.join(room, 'xen');
    expect((await ann.next(117)).text(102)).toBe('xen');
    ann.send(105, { ...chat, 101: 'welcome' });
    expect((await xen.next((stanza) => stanza.find('body')?.text === 'welcome')).attrs.from).toBe(
      `${room}/${ann.name}`,
    );

    await stack.admin('POST', '/rooms', { name: 'den', password: 'sesame' });
    await xen.join('den@conference.localhost', 'xen', '<password>sesame</password>');
    xen.send(
      `<message to='den@conference.localhost'><x xmlns='http://jabber.org/protocol/muc#user'><invite to='${ann.name}@localhost'/></x></message>`,
    );
    const den = (await ann.next(113)).bytes(114);
    await ann.demand(115, { 114: den });
    xen.send("<message to='den@conference.localhost' type='groupchat'><body>at last</body></message>");
    expect((await ann.next(106, (packet) => packet.bytes(114)?.equals(den))).text(101)).toContain('xen:  at last');
  });
});

describe('messages', () => {
  test('an automatic reply marks its user away, reaches any protocol, and is not answered by another', async () => {
    const [ann, bob, lin] = [await person(stack), await person(stack), await onLinechat()];
    for (const client of [ann, bob]) await client.demand(121, { 113: 4, 215: `${client.name} is out` });
    await ann.next(301, (packet) => packet.text(102) === bob.name && packet.number(112) === 1);
    await ann.tell(bob.name, 'there?');
    const reply = await ann.next(104);
    expect(reply.number(113)).toBe(4);
    expect(reply.text(101)).toBe(`${bob.name} is out`);
    lin.tell(bob.name, 'and me?');
    await eventually(() =>
      expect(lin.heard).toContainEqual({ kind: 'direct', from: bob.name, text: `${bob.name} is out` }),
    );
    await eventually(() => expect(bob.heard.map(({ text }) => text)).toEqual(['there?', 'and me?']));
  });

  test('a user who refuses messages gets none, and their senders are told', async () => {
    const [ann, bob, lin] = [await person(stack), await person(stack), await onLinechat()];
    await bob.demand(121, { 113: 1 });
    await ann.next(301, (packet) => packet.number(112) === 4);
    const text = `${bob.name} does not accept private messages`;
    expect(await refusalOf(ann, 108, { 103: await ann.idOf(bob.name), 101: 'hi' })).toBe(text);
    lin.tell(bob.name, 'hi');
    await eventually(() => expect(lin.heard).toContainEqual({ kind: 'direct', from: bob.name, text }));
    expect(bob.heard).toEqual([]);
  });

  test('user info shows an address only to those who may ban it, and a broadcast reaches all', async () => {
    const [op, ann, lin] = [await person(stack, 'operator'), await person(stack), await onLinechat()];
    const infoFor = async (client) => (await client.demand(303, { 103: await client.idOf(lin.name) })).text(101);
    expect(await infoFor(ann)).toBe(`Name:     ${lin.name}\rRole:     guest\rProtocol: linechat\rStatus:   online`);
    expect(await infoFor(op)).toContain('127.0.0.1');
    await op.demand(355, { 101: 'Closing at ten' });
    expect((await ann.next(104)).text(101)).toBe('Closing at ten');
  });
});

describe('administration', () => {
  test('an account is made, read, changed and deleted', async () => {
    const op = await person(stack, 'operator');
    await op.demand(350, { ...credentials('zoë', 'first'), 102: 'Zoë Ray', 110: bitmap([9, 10, 40]) });
    const read = await op.demand(352, { 105: 'zoë' });
    expect(read.text(102)).toBe('Zoë Ray');
    expect(read.bytes(105)).toEqual(inverted('zoë'));
    expect(read.bytes(110)).toEqual(bitmap([9, 10, 13, 19, 40]));

    const zoe = await signIn(stack, '', credentials('zoë', 'first'));
    await op.demand(353, { 105: inverted('zoë'), 106: Buffer.of(0), 110: bitmap([9, 10, 19]) });
    expect((await zoe.next(111)).text(101)).toContain('rights have changed');
    const again = await signIn(stack, '', credentials('zoë', 'first'));
    expect((await again.next(354)).bytes(110)).toEqual(bitmap([9, 10, 13]));
    await op.demand(351, { 105: inverted('zoë') });
    expect((await again.next(111)).text(101)).toContain('removed');
  });

  test('accounts are listed and changed in bulk', async () => {
    const op = await person(stack, 'operator');
    for (const name of ['doomed', 'kept']) await stack.createAccount(name);
    const forms = [
      { 101: inverted('doomed') },
      credentials('kept', 'changed'),
      { ...credentials('fresh'), 110: bitmap([9]) },
    ];
    await op.demand(349, { 101: forms.map(packFields) });
    const { fields } = await op.demand(348);
    const names = fields.map(([, nested]) => unpack(Buffer.concat([Buffer.alloc(20), nested])).text(102));
    expect(names.filter((name) => /^(Guest|doomed|kept|fresh)$/.test(name))).toEqual(['Guest', 'fresh', 'kept']);
    await signIn(stack, '', credentials('kept', 'changed'));
    expect(await refusalOf(op, 349, { 101: packFields({ 101: inverted('kept'), 105: inverted('other') }) })).toBe(
      'An account keeps its name',
    );
  });

  test('a member changes their own password', async () => {
    const member = await person(stack, 'member');
    await member.demand(353, credentials(member.name, 'better'));
    await signIn(stack, '', credentials(member.name, 'better'));
  });

  test('a kick reaches any protocol, and a ban spares an address that the kicker shares', async () => {
    const [op, lin] = [await person(stack, 'operator'), await onLinechat()];
    const id = await op.idOf(lin.name);
    await op.demand(110, { 103: id, 113: 1 });
    await op.next(302, (packet) => packet.number(103) === id);

    const wire = await closing(Wire.connect(stack.port('hotline'), '127.0.0.9'));
    wire.write(hex('54525450 484f544c 0001 0002'));
    await wire.bytes(8);
    const far = await new HotlineClient(wire, 'far').logIn();
    await op.demand(110, { 103: await op.idOf('far'), 113: long(2) });
    expect((await far.next(111)).text(101)).toBe(`You are banned from this server: Banned by ${op.name}`);

    const { items } = (await stack.admin('GET', '/bans')).body;
    expect(items.sort((a, b) => a.name.localeCompare(b.name))).toMatchObject([
      { name: 'far', address: '127.0.0.9', until: null },
      { name: lin.name, address: null, until: expect.any(String) },
    ]);
  });
});

test('odd values in any field of any transaction are answered or refused, and the session goes on', async () => {
  const op = await person(stack, 'operator');
  await op.demand(382, { 322: 'odd' });
  const odd = [
    '',
    '00',
    '0000',
    'ffff',
    'ffffffff',
    '0001000000',
    '2e2e',
    '0d0a',
    '00'.repeat(9),
    'c4'.repeat(3000),
  ].map(hex);
  const values = [
    ...odd,
    pathOf('odd'),
    pathOf('odd', '\0'),
    pathOf(...Array(100).fill('a--0000000')),
    Buffer.from('odd'),
  ];
  const random = seededRandom(1);
  const pick = () => values[Math.floor(random() * values.length)];
  for (const type of handlers.keys()) {
    for (const value of [...odd.slice(0, 5), undefined, undefined, undefined]) {
      op.send(type, Object.fromEntries(Object.values(Field).map((field) => [field, value ?? pick()])));
    }
    await op.demand(500);
  }
  expect(op.packets.filter((packet) => packet.text(100)?.includes('its log says why'))).toEqual([]);
});
