import { deployments, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { AimUser, bytes, named, short } from '../clients/oscar-raw.ts';
import { alsoAs, received, twoUsers } from './people.ts';
import { manage } from './resumption.cases.ts';
import { nameOf } from './transports.ts';

const CARBONS = 'urn:xmpp:carbons:2';
const COMPOSING = "<composing xmlns='http://jabber.org/protocol/chatstates'/>";
const TYPES = ['normal', 'chat', 'groupchat', 'headline', 'error'];
const message = (to, id, type = 'chat', children = `<body>${id}</body>`) =>
  `<message to='${to}' type='${type}' id='${id}'>${children}</message>`;
const messagesFor = async (reader, writer) => (await received(reader, writer)).filter(({ name }) => name === 'message');
const idsFor = async (reader, writer) => (await messagesFor(reader, writer)).map(({ attrs }) => attrs.id).join(' ');

/** Sends one message of each type, and returns the types that bounce and that each reader gets. */
async function fates(writer, to, ...readers) {
  writer.send(TYPES.map((type) => message(to, type, type)).join(''));
  const bounces = await messagesFor(writer, writer);
  for (const { condition } of bounces) expect(condition).toBe('service-unavailable');
  const delivered = await Promise.all(readers.map((reader) => idsFor(reader, writer)));
  return [TYPES.filter((type) => bounces.some(({ attrs }) => attrs.id === type)).join(' '), ...delivered];
}

describe.each(deployments)('$where', ({ start }) => {
  let server;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server.stop());

  describe('RFC 6121, table 1', () => {
    const NO_MATCH = 'normal groupchat headline';

    test('no such user', async () => {
      const [ann] = await twoUsers(server);
      expect(await fates(ann, 'nobody@localhost')).toEqual(['normal chat groupchat']);
      expect(await fates(ann, 'nobody@localhost/x')).toEqual(['normal chat groupchat headline']);
    });

    test.for([
      ['a resource that is only connected', ''],
      ['a resource with a negative priority', '<presence><priority>-1</priority></presence>'],
    ])('%s gets what names it, and the rest waits', async ([, presence]) => {
      const [ann, bob] = await twoUsers(server, { available: false });
      bob.send(presence);
      await bob.sync();
      expect(await fates(ann, bob.jid, bob)).toEqual(['', TYPES.join(' ')]);
      expect(await fates(ann, bob.bareJid, bob)).toEqual(['groupchat', '']);
      expect(await fates(ann, `${bob.bareJid}/gone`, bob)).toEqual([NO_MATCH, '']);
      bob.send('<presence/>');
      await bob.sync();
      expect(await idsFor(bob, ann)).toBe('normal chat chat');
    });

    test('of several resources, those with the highest priority get messages, and all but the negative get headlines', async () => {
      const [ann, low] = await twoUsers(server);
      const others = Object.entries({ high: 5, equal: 5, negative: -1 });
      const all = [low, ...(await Promise.all(others.map(([name, priority]) => alsoAs(server, low, name, priority))))];
      const most = 'normal chat headline';
      expect(await fates(ann, low.bareJid, ...all)).toEqual(['groupchat', 'headline', most, most, '']);
      expect(await fates(ann, low.jid, ...all)).toEqual(['', TYPES.join(' '), '', '', '']);
      expect(await fates(ann, `${low.bareJid}/gone`, ...all)).toEqual([NO_MATCH, '', 'chat', 'chat', '']);
    });
  });

  describe('a message', () => {
    test('keeps its id, type, addresses, languages and extensions, and gets the only stanza id', async () => {
      const [ann, bob] = await twoUsers(server);
      ann.send(`<message to='${bob.jid}' id='m1' type='odd' xml:lang='en'><body>hi</body><body xml:lang='de'>hallo</body>
        <e:x xmlns:e='urn:example' k='&lt;'><e:y>z</e:y></e:x><request xmlns='urn:xmpp:receipts'/>
        <stanza-id xmlns='urn:xmpp:sid:0' by='${bob.bareJid}' id='forged'/>
        <delay xmlns='urn:xmpp:delay' from='localhost' stamp='2001-01-01T00:00:00Z'/></message>`);
      const got = await bob.next('message');
      expect(got.attrs).toEqual({ from: ann.jid, to: bob.jid, id: 'm1', type: 'odd', 'xml:lang': 'en' });
      expect(got.children).toMatchObject([
        { text: 'hi' },
        { text: 'hallo' },
        { ns: 'urn:example', attrs: { k: '<' }, children: [{ name: 'y', text: 'z' }] },
        { name: 'request' },
        { name: 'stanza-id', attrs: { by: bob.bareJid, id: expect.not.stringContaining('forged') } },
      ]);
      bob.send(`<message to='${ann.jid}'><received xmlns='urn:xmpp:receipts' id='m1'/></message>`);
      expect((await ann.next('message')).find('received').attrs.id).toBe('m1');
    });

    test('that has waited comes in order, with its time, and once; a typing notice does not wait', async () => {
      const [ann, bob] = await twoUsers(server, { available: false });
      const before = Date.now();
      ann.send(
        message(bob.bareJid, 'one') + message(bob.bareJid, 'typing', 'chat', COMPOSING) + message(bob.bareJid, 'two'),
      );
      expect(await idsFor(bob, ann)).toBe('');
      bob.send('<presence/>');
      for (const id of ['one', 'two']) {
        const got = await bob.next('message');
        expect(got.attrs.id).toBe(id);
        expect(Date.parse(got.find('delay', 'urn:xmpp:delay').attrs.stamp)).toBeGreaterThanOrEqual(before);
      }
      bob.send("<presence type='unavailable'/><presence/>");
      await bob.sync();
      ann.send(message(bob.bareJid, 'typing', 'chat', COMPOSING));
      expect(await idsFor(bob, ann)).toBe('typing');
    });

    test('that is too long, or may not be stored for someone offline, bounces, and the next one goes through', async () => {
      const [ann, bob] = await twoUsers(server, { available: false });
      ann.send(message(bob.jid, 'long', 'chat', `<body>${'x'.repeat(70_000)}</body>`));
      ann.send(message(bob.bareJid, 'secret', 'chat', "<body>x</body><no-store xmlns='urn:xmpp:hints'/>"));
      expect(await idsFor(bob, ann)).toBe('');
      expect((await ann.next('message', { id: 'long', from: bob.jid })).condition).toBe('policy-violation');
      expect((await ann.next('message', { id: 'secret' })).condition).toBe('service-unavailable');
    });

    test('is copied to the resources that want carbons, unless they get it anyway or it is private', async () => {
      const [ann, bob] = await twoUsers(server);
      const [phone, plain] = await Promise.all([alsoAs(server, bob, 'phone', 0), alsoAs(server, bob, 'plain', -1)]);
      for (const client of [bob, phone]) await client.iq('set', `<enable xmlns='${CARBONS}'/>`);
      const copies = async (writer) =>
        (await messagesFor(phone, writer)).map((got) => {
          const original = got.find('message', 'jabber:client');
          return original
            ? [got.attrs.from, got.children[0].name, original.attrs.from, original.attrs.id]
            : got.attrs.id;
        });
      const conversation = (to) =>
        message(to, 'said') +
        message(to, 'typing', 'chat', COMPOSING) +
        message(to, 'news', 'headline') +
        message(to, 'private', 'chat', `<body>x</body><private xmlns='${CARBONS}'/>`);

      ann.send(conversation(bob.jid) + message(bob.bareJid, 'both'));
      const ids = ['said', 'typing'];
      expect(await copies(ann)).toEqual([...ids.map((id) => [bob.bareJid, 'received', ann.jid, id]), 'both']);
      bob.send(conversation(ann.jid));
      expect(await copies(bob)).toEqual(ids.map((id) => [bob.bareJid, 'sent', bob.jid, id]));
      expect(await idsFor(bob, ann)).toBe('said typing news private both');
      expect(await idsFor(plain, ann)).toBe('');

      await phone.iq('set', `<disable xmlns='${CARBONS}'/>`);
      ann.send(conversation(bob.jid));
      expect(await copies(ann)).toEqual([]);
    });

    test('that one resource never acknowledged falls to another, which gets none of its own twice', async () => {
      const [ann, bob] = await twoUsers(server);
      const phone = await alsoAs(server, bob, 'phone', 0);
      for (const client of [bob, phone]) await manage(client, '');
      ann.send(message(bob.jid, 'own') + message(phone.jid, 'lost'));
      await Promise.all([bob.next('message', { id: 'own' }), phone.next('message', { id: 'lost' })]);
      phone.close();
      expect((await bob.next('message', { id: 'lost' })).find('delay')).toBeDefined();
      expect(await idsFor(bob, ann)).toBe('');
    });

    test('from a guest whose name is no localpart can be answered', async () => {
      const [ann] = await twoUsers(server);
      const guest = await linechat.connect(server, uniqueName('<Zoë@home>'), 1);
      await guest.tell(nameOf(ann), 'ring\x07');
      const got = await ann.next('message', { type: 'chat' });
      expect(got.attrs.from).toMatch(/^_zoë_home_\w+--\w{7}@localhost$/);
      expect(got.find('body').text).toBe('ring');
      ann.send(message(got.attrs.from, 'hello'));
      await eventually(() => expect(guest.heard).toMatchObject([{ kind: 'direct', text: 'hello' }]));
    });
  });

  test('typing notices pass to and from OSCAR', async () => {
    const [ann] = await twoUsers(server);
    const bob = await AimUser.signUp(server, uniqueName('bob'));
    const typing = bytes(Buffer.alloc(8), short(1), named(nameOf(ann)), short(2));
    bob.flap.send(0x04_0014, typing);
    const notice = await ann.next('message', { from: `${bob.name}@localhost` });
    expect(notice.children).toMatchObject([{ name: 'composing' }]);
    ann.send(message(notice.attrs.from, 'typing', 'chat', COMPOSING));
    expect(await bob.flap.next(0x04_0014)).toEqual(typing);
  });

  test('an IQ goes whole to the resource that it names, and to no other', async () => {
    const [ann, bob] = await twoUsers(server, { available: false });
    const payload = "<q xmlns='urn:example'><a b='c'/></q>";
    const answer = ann.iq('set', payload, bob.jid);
    const request = await bob.next('iq', { from: ann.jid, to: bob.jid, type: 'set' });
    expect(request.find('a', 'urn:example').attrs).toEqual({ b: 'c' });
    bob.send(`<iq type='result' id='${request.attrs.id}' to='${ann.jid}'>${payload}</iq>`);
    expect(await answer).toMatchObject({ attrs: { type: 'result', from: bob.jid }, children: [{ name: 'q' }] });

    for (const to of [bob.bareJid, `${bob.bareJid}/gone`, 'nobody@localhost', 'nobody@localhost/x']) {
      expect(await ann.iq('get', payload, to)).toMatchObject({ attrs: { from: to }, condition: 'service-unavailable' });
      ann.send(`<iq type='result' id='r' to='${to}'/>`);
    }
    expect(await received(bob, ann)).toEqual([]);
    expect(await received(ann, ann)).toEqual([]);
  });
});
