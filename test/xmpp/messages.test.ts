import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';

const chat = (to, text) => `<message to='${to}' type='chat' id='${text}'><body>${text}</body></message>`;

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

const signUp = (options?) => RawXmpp.signUp(stack, uniqueName('user'), options);

test('a message keeps its id, type, addresses, languages and extensions', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  ann.send(`<message to='${bob.jid}' id='m1' type='normal' xml:lang='en'><body>hi</body><body xml:lang='de'>hallo</body>
    <e:x xmlns:e='urn:example' k='&lt;'><e:y>z</e:y></e:x></message>`);
  const message = await bob.next('message');
  expect(message.attrs).toEqual({ from: ann.jid, to: bob.jid, id: 'm1', type: 'normal', 'xml:lang': 'en' });
  expect(message.all('body').map(({ text }) => text)).toEqual(['hi', 'hallo']);
  expect(message.find('x', 'urn:example')).toMatchObject({ attrs: { k: '<' }, children: [{ name: 'y', text: 'z' }] });
  expect(message.find('delay')).toBeUndefined();
});

test('messages wait for initial presence, come in order with their time, and come once', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp({ available: false })]);
  const before = Date.now();
  ann.send(chat(bob.bareJid, 'one') + chat(bob.bareJid, 'two'));
  ann.send(`<message to='${bob.bareJid}' type='headline'><body>news</body></message>`);
  ann.send(
    `<message to='${bob.bareJid}' type='chat'><paused xmlns='http://jabber.org/protocol/chatstates'/></message>`,
  );
  await ann.sync();
  await bob.sync();
  expect(bob.unread.filter(({ name }) => name === 'message')).toEqual([]);

  bob.send('<presence/>');
  for (const text of ['one', 'two']) {
    const message = await bob.next('message');
    expect(message.find('body').text).toBe(text);
    expect(Date.parse(message.find('delay', 'urn:xmpp:delay').attrs.stamp)).toBeGreaterThanOrEqual(before);
  }

  bob.send("<presence type='unavailable'/>");
  await bob.sync();
  ann.send(chat(bob.bareJid, 'three'));
  await ann.sync();
  const again = await RawXmpp.logIn(stack, bob.jid.split('@')[0]);
  expect((await again.next('message')).attrs.id).toBe('three');
});

test('a typing notice reaches someone who is online', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  ann.send(`<message to='${bob.jid}' type='chat'><composing xmlns='http://jabber.org/protocol/chatstates'/></message>`);
  expect((await bob.next('message', { from: ann.jid })).children).toMatchObject([{ name: 'composing' }]);
});

test('a message that cannot be delivered bounces, and the next one goes through', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  ann.send(chat('nobody@localhost', 'lost'));
  ann.send(`<message to='${bob.bareJid}' id='long'><body>${'x'.repeat(70_000)}</body></message>`);
  ann.send(chat(bob.bareJid, 'fine'));
  const bounce = await ann.next('message', { id: 'lost', type: 'error', from: 'nobody@localhost', to: ann.jid });
  expect(bounce.condition).toBe('service-unavailable');
  expect((await ann.next('message', { id: 'long' })).condition).toBe('policy-violation');
  expect((await bob.next('message')).attrs.id).toBe('fine');
});

test('a guest whose name is no localpart can be answered', async () => {
  const ann = await signUp();
  const guest = await linechat.connect(stack, '<Zoë@home>', 0);
  await guest.tell(ann.jid.split('@')[0], 'ring\x07');
  const message = await ann.next('message', { type: 'chat' });
  expect(message.attrs.from).toMatch(/^_zoë_home_--\w{7}@localhost$/);
  expect(message.find('body').text).toBe('ring');
  ann.send(chat(message.attrs.from, 'hello'));
  await eventually(() => expect(guest.heard).toMatchObject([{ kind: 'direct', text: 'hello' }]));
});
