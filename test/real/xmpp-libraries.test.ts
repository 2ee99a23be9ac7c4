import { deployments, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import WebSocket from 'ws';
import { launchChromium } from './clients/chromium.ts';
import { Strophe, serviceUrl, XmppJs } from './clients/xmpp-libraries.ts';

const saying = (text) => (tag) => tag.name === 'message' && tag.find('body')?.text === text;
const message = (to, type, text) => `<message to='${to}' type='${type}'><body>${text}</body></message>`;

let browser;
beforeAll(async () => {
  browser = await launchChromium();
  // @xmpp/client has no option for a self-signed certificate, and Node 20 has no WebSocket.
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  vi.stubGlobal('WebSocket', WebSocket);
});
afterAll(() => browser.close());

async function contactsAndPresence(ann, bob) {
  for (const client of [ann, bob]) {
    await client.iq('get', "<query xmlns='jabber:iq:roster'/>");
    client.send('<presence/>');
    await client.sync();
  }
  await ann.iq(
    'set',
    `<query xmlns='jabber:iq:roster'><item jid='${bob.bareJid}' name='Bob'><group>Pals</group></item></query>`,
  );
  ann.send(`<presence type='subscribe' to='${bob.bareJid}'/>`);
  await bob.next('presence', { type: 'subscribe', from: ann.bareJid });
  bob.send(`<presence type='subscribed' to='${ann.bareJid}'/>`);
  const push = await ann.next((tag) => tag.find('item')?.attrs.subscription === 'to');
  expect(push.find('item').attrs.name).toEqual('Bob');
  expect(push.find('group').text).toEqual('Pals');
  await ann.next('presence', { from: bob.jid, type: undefined });
  bob.send('<presence><show>away</show><status>Tea</status></presence>');
  expect((await ann.next((tag) => tag.find('show'))).find('status').text).toBe('Tea');
}

async function chat(ann, bob) {
  ann.send(message(bob.bareJid, 'chat', 'café &amp; &lt;b&gt; 😀'));
  expect((await bob.next(saying('café & <b> 😀'))).attrs.from).toBe(ann.jid);
  bob.send(message(ann.jid, 'chat', 'yes'));
  await ann.next(saying('yes'));
}

async function room(ann, bob, address) {
  expect((await ann.join(address, 'Ann')).codes).toContain(201);
  await ann.iq(
    'set',
    "<query xmlns='http://jabber.org/protocol/muc#owner'><x xmlns='jabber:x:data' type='submit'/></query>",
    address,
  );
  await bob.join(address, 'Bob');
  await ann.next('presence', { from: `${address}/Bob` });
  bob.send(message(address, 'groupchat', 'hello all'));
  for (const client of [ann, bob]) expect((await client.next(saying('hello all'))).attrs.from).toBe(`${address}/Bob`);
}

async function archived(client, at?) {
  expect((await client.iq('set', "<query xmlns='urn:xmpp:mam:2'/>", at)).find('fin').attrs.complete).toBe('true');
  return client.unread.splice(0).flatMap((tag) => tag.find('result', 'urn:xmpp:mam:2')?.find('body')?.text ?? []);
}

describe.each(deployments)('$where', ({ start }) => {
  let deployment;
  beforeAll(async () => {
    deployment = await start();
  });
  afterAll(() => deployment.stop());

  async function logIn(library, scheme, replica) {
    const name = uniqueName('user');
    await deployment.createAccount(name);
    const url = serviceUrl(deployment, scheme, replica);
    return library === 'strophe.js' ? Strophe.logIn(browser, url, name) : XmppJs.logIn(url, name);
  }

  test.for([
    ['strophe.js', 'http'],
    ['strophe.js', 'ws'],
    ['@xmpp/client', 'xmpp'],
    ['@xmpp/client', 'xmpps'],
    ['@xmpp/client', 'ws'],
  ])('%s over %s: contacts, presence, chat, a room and the archives', async ([library, scheme]) => {
    const [ann, bob] = [await logIn(library, scheme, 0), await logIn(library, scheme, 1)];
    const address = `${uniqueName('room')}@conference.localhost`;
    await contactsAndPresence(ann, bob);
    await chat(ann, bob);
    await room(ann, bob, address);
    expect(await archived(bob)).toEqual(['café & <b> 😀', 'yes']);
    expect(await archived(ann, address)).toEqual(['hello all']);
    await bob.stop();
    await ann.next('presence', { from: bob.jid, type: 'unavailable' });
    await ann.stop();
    expect([...(ann.errors ?? []), ...(bob.errors ?? [])]).toEqual([]);
  });

  test('@xmpp/client resumes a broken stream by itself, at another process if there is one', async () => {
    const [ann, bob] = [await logIn('@xmpp/client', 'xmpps', 0), await logIn('@xmpp/client', 'ws', 1)];
    await contactsAndPresence(ann, bob);
    await eventually(() => expect(ann.entity.streamManagement.enabled).toBe(true));
    const resumed = new Promise((resolve) => ann.entity.streamManagement.once('resumed', resolve));
    ann.entity.options.service = serviceUrl(deployment, 'xmpps', 1);
    ann.close();
    bob.send(message(ann.jid, 'chat', 'meanwhile'));
    await resumed;
    await ann.next(saying('meanwhile'));
    await chat(ann, bob);
    expect(ann.unread.filter(saying('meanwhile'))).toEqual([]);
    await Promise.all([ann.stop(), bob.stop()]);
  });
});
