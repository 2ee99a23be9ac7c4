// What a session has on every transport: ways to log in, stream management and client state.

import { eventually, PASSWORD, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { RawXmpp, SASL } from '../clients/xmpp-raw.ts';
import { Bosh, FRAMING, WebSocketXmpp, wrapped } from '../clients/xmpp-web.ts';
import { manage, resume, resumptionCases } from './resumption.cases.ts';
import { chat, enter, goesOffline, nameOf, SM, signUp, textsIn, waitingFor } from './transports.ts';

const BALANCER = '127.0.0.2';
const register = (children) => `<query xmlns='jabber:iq:register'>${children}</query>`;
const credentials = (name, password = PASSWORD) =>
  register(`<username>${name}</username><password>${password}</password>`);

let stack;
/** Closed to strangers, and impatient. */
let strict;
beforeAll(async () => {
  const services = ['core', 'xmpp', 'admin'];
  const closed = { guests: false, registration: 'closed', 'xmpp.ackSeconds': 0.1, 'xmpp.webChat': false };
  [stack, strict] = await Promise.all([
    Stack.start({ trustedProxies: BALANCER }, { services }),
    Stack.start(
      { ...closed, 'xmpp.mechanisms': 'plain, scram-sha-1', 'xmpp.publicUrl': 'https://chat.example.org/xmpp/' },
      { services },
    ),
  ]);
});
afterAll(() => Promise.all([stack.stop(), strict.stop()]));

test('direct TLS needs no STARTTLS', async () => {
  const wire = await Wire.connect(stack.port('xmpp-tls'));
  await wire.startTls();
  expect((await enter(stack, new RawXmpp(wire))).jid).toMatch(/@localhost\/test$/);
});

describe('WebSocket', () => {
  test('a conversation, one whole element a message, and a clean close', async () => {
    const [ann, bob] = await Promise.all([enter(stack, await WebSocketXmpp.connect(stack)), signUp(stack)]);
    expect(ann.socket.protocol).toBe('xmpp');
    expect(ann.headers).toMatchObject(Array(2).fill({ ns: FRAMING, attrs: { from: 'localhost', version: '1.0' } }));
    bob.send(chat(ann.jid, 'one') + chat(ann.jid, 'two'));
    await eventually(() => expect(textsIn(ann.unread)).toEqual(['one', 'two']));
    expect((await ann.next('message')).ns).toBe('jabber:client');
    ann.send(chat(bob.jid, 'three'));
    ann.send(`<close xmlns='${FRAMING}'/>`);
    expect((await bob.next('message')).find('body').text).toBe('three');
    expect((await ann.next('close')).ns).toEqual(FRAMING);
    expect(await ann.ended).toBe(1000);
  });

  const OPEN = `<open xmlns='${FRAMING}' to='localhost' version='1.0'/>`;
  test.for([
    ['invalid-namespace', ["<open xmlns='jabber:client' to='localhost' version='1.0'/>"]],
    ['invalid-namespace', [OPEN, '<message/>']],
    ['host-unknown', [OPEN.replace('localhost', 'example.org')]],
    ['not-well-formed', [OPEN, '<a/><a/>']],
    ['bad-format', [OPEN, '<a/>\0<a/>']],
    ['not-well-formed', [OPEN, '<a>']],
    ['restricted-xml', [OPEN, '<!-- hi --><a/>']],
    ['policy-violation', [OPEN, `<a>${'x'.repeat(17_000)}</a>`]],
  ])('%s (case %#)', async ([condition, messages]) => {
    const client = await WebSocketXmpp.connect(stack);
    for (const message of messages) client.socket.send(message);
    expect((await client.next('error')).condition).toBe(condition);
    await client.next('close');
    expect(client.headers.length).toBe(1);
    expect(await client.ended).toBe(1000);
  });

  test.for([
    [1003, Buffer.from(OPEN)],
    [1009, 'x'.repeat(400_000)],
  ])('close code %i', async ([code, message]) => {
    const client = await WebSocketXmpp.connect(stack);
    client.socket.on('error', () => {}).send(message);
    expect(await client.ended).toBe(code);
  });
});

describe('the HTTP port', () => {
  const get = (deployment, path) => fetch(`http://127.0.0.1:${deployment.port('xmpp-web')}${path}`);
  const UPGRADE =
    'Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==';

  async function fromAfar(request) {
    const wire = await Wire.connect(stack.port('xmpp-web'), BALANCER);
    wire.write(
      `PROXY TCP4 192.0.2.1 127.0.0.1 4000 5280\r\n${request.replace('\r\n', '\r\nHost: example.org:5280\r\n')}`,
    );
    return wire;
  }

  test('host-meta names both transports, as XML and as JSON', async () => {
    const response = await get(stack, '/.well-known/host-meta');
    expect(response.headers.get('access-control-allow-origin')).toBe('*');
    expect(await response.text()).toContain(`href='ws://127.0.0.1:${stack.port('xmpp-web')}/xmpp-websocket'`);
    expect((await (await get(strict, '/.well-known/host-meta.json')).json()).links).toEqual([
      { rel: 'urn:xmpp:alt-connections:xbosh', href: 'https://chat.example.org/xmpp/http-bind' },
      { rel: 'urn:xmpp:alt-connections:websocket', href: 'wss://chat.example.org/xmpp/xmpp-websocket' },
    ]);
    expect((await get(strict, '/')).status).toBe(404);
  });

  test('a WebSocket must ask for the subprotocol', async () => {
    const wire = await fromAfar(`GET /xmpp-websocket HTTP/1.1\r\n${UPGRADE}\r\n\r\n`);
    expect(String(await wire.rest())).toMatch(/ 400 .*subprotocol xmpp/s);
  });

  test('a client from another machine is sent to TLS', async () => {
    const begin = wrapped({ rid: 1, to: 'localhost', ver: '1.6' });
    const bosh = await fromAfar(`POST /http-bind HTTP/1.1\r\nContent-Length: ${begin.length}\r\n\r\n${begin}`);
    await bosh.through("condition='see-other-uri'><uri>https://example.org:5280/http-bind</uri>");
    const socket = await fromAfar(`GET /xmpp-websocket HTTP/1.1\r\n${UPGRADE}\r\nSec-WebSocket-Protocol: xmpp\r\n\r\n`);
    await socket.through("see-other-uri='wss://example.org:5280/xmpp-websocket'");
    const request = (await Bosh.begin(stack)).next();
    const intruder = await fromAfar(`POST /http-bind HTTP/1.1\r\nContent-Length: ${request.length}\r\n\r\n${request}`);
    expect(String(await intruder.rest())).toBe('');
    socket.close();
  });
});

describe('anonymous login', () => {
  async function anonymous(trace = '') {
    const client = await RawXmpp.secured(stack);
    client.send(`<auth xmlns='${SASL}' mechanism='ANONYMOUS'>${trace}</auth>`);
    await client.next('success');
    await client.open();
    return client;
  }
  const bindAs = (client, name) =>
    client.iq(
      'set',
      `<bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'><nick xmlns='http://jabber.org/protocol/nick'>${name}</nick></bind>`,
    );

  test('a guest gets an address of her own, whatever her trace says, and can be written to', async () => {
    const [guest, bob] = await Promise.all([anonymous(btoa('bob')), signUp(stack)]);
    await guest.bind('here');
    expect(guest.jid).toMatch(/^guest-\w+@localhost\/here$/);
    guest.send('<presence/>');
    expect((await guest.iq('set', credentials(nameOf(guest)))).condition).toBe('not-allowed');
    bob.send(chat(guest.bareJid, 'hello'));
    expect((await guest.next('message')).find('body').text).toBe('hello');
  });

  test('she may ask for a name that is free', async () => {
    const [guest, bob] = await Promise.all([anonymous(), signUp(stack)]);
    expect((await bindAs(guest, nameOf(bob))).condition).toBe('conflict');
    expect((await bindAs(guest, 'Wanderer')).find('jid').text).toMatch(/^wanderer@localhost\//);
  });

  test('it is no fallback for a wrong password, and not offered without guests', async () => {
    const client = await RawXmpp.secured(stack);
    await client.authenticate('nobody');
    client.send(`<auth xmlns='${SASL}' mechanism='ANONYMOUS'/>`);
    expect((await client.next()).condition).toBe('not-authorized');
    const features = await (await WebSocketXmpp.connect(strict)).open();
    expect(features.all('mechanism').map(({ text }) => text)).toEqual(['SCRAM-SHA-1', 'PLAIN']);
  });
});

describe('in-band registration', () => {
  test('an account is made, its password changed, and it is removed', async () => {
    const name = uniqueName('ann');
    const ann = await RawXmpp.secured(stack);
    expect((await ann.iq('get', register(''))).find('username')).toBeDefined();
    expect((await ann.iq('set', credentials(name))).attrs.type).toBe('result');
    expect((await ann.iq('set', credentials(uniqueName('more')))).attrs.type).toBe('result');
    await ann.logInAs(name);
    const other = await RawXmpp.logIn(stack, name, { resource: 'other' });

    expect((await ann.iq('get', register(''))).find('registered')).toBeDefined();
    expect((await ann.iq('set', credentials(name, ''))).condition).toBe('bad-request');
    expect((await ann.iq('set', credentials('bob', 'new'))).condition).toBe('not-authorized');
    expect((await ann.iq('set', credentials(name, 'new'), 'localhost')).attrs.type).toBe('result');
    const tries = async (password) => (await (await RawXmpp.secured(stack)).authenticate(name, password)).name;
    expect(await tries(PASSWORD)).toBe('failure');
    expect(await tries('new')).toBe('success');

    expect((await ann.iq('set', register('<remove/><username/>'))).condition).toBe('bad-request');
    expect((await ann.iq('set', register('<remove/>'))).attrs.type).toBe('result');
    expect((await ann.next('error')).condition).toBe('not-authorized');
    await other.ended();
    expect(await tries('new')).toBe('failure');
  });

  test('what cannot be registered', async () => {
    await Promise.all([stack.createAccount('taken'), stack.admin('POST', '/bans', { name: 'troll' })]);
    const client = await RawXmpp.secured(stack);
    const answers = [];
    for (const request of [
      credentials('Taken'),
      credentials('troll'),
      credentials('a b'),
      credentials('ann', ''),
      register('<remove/>'),
    ]) {
      answers.push((await client.iq('set', request)).condition);
    }
    expect(answers).toEqual(['conflict', 'forbidden', 'not-acceptable', 'not-acceptable', 'unexpected-request']);
    const plain = await RawXmpp.connect(stack);
    await plain.open();
    expect((await plain.iq('set', credentials('ann'))).condition).toBe('policy-violation');
  });

  test('whoever has asked for the fields is given the time of a person to log in', async () => {
    const hasty = await Stack.start({ 'limits.slowLoginSeconds': 0.1 }, { services: ['core', 'xmpp'] });
    onTestFinished(() => hasty.stop());
    const client = await RawXmpp.secured(hasty);
    await client.iq('get', register(''));
    expect((await client.next((tag) => tag.find('connection-timeout'))).find('text').text).toContain('0.1 seconds');
  });

  test('where it is closed, only the password can be changed', async () => {
    const client = await WebSocketXmpp.connect(strict);
    expect((await client.open()).find('register')).toBeUndefined();
    expect((await client.iq('set', credentials('ann'))).condition).toBe('service-unavailable');
    const ann = await signUp(strict);
    expect((await ann.iq('set', register('<remove/>'))).condition).toBe('not-allowed');
    expect((await ann.iq('set', credentials(nameOf(ann), 'new'))).attrs.type).toBe('result');
  });
});

describe('stream management', () => {
  resumptionCases(() => stack);

  test('it comes after binding, and once', async () => {
    const early = await RawXmpp.secured(stack);
    early.send(`<enable xmlns='${SM}'/>`);
    expect((await early.next('failed')).find('unexpected-request')).toBeDefined();
    const { client, id } = await manage(await signUp(stack), '');
    expect(id).toBe('');
    client.send(`<enable xmlns='${SM}'/>`);
    expect((await client.next('error')).condition).toBe('policy-violation');
  });

  test('acknowledging more than was sent ends the stream', async () => {
    const { client } = await manage(await signUp(stack));
    client.send(`<a xmlns='${SM}' h='10'/>`);
    expect((await client.next('error')).find('handled-count-too-high').attrs.h).toBe('10');
    await goesOffline(stack, client);
  });

  test('a client that stops acknowledging loses its stream, and no message', async () => {
    const [ann, bob] = await Promise.all([signUp(strict), signUp(strict)]);
    await manage(ann, '');
    bob.send(chat(ann.bareJid, 'one') + chat(ann.bareJid, 'two'));
    expect((await ann.next('error')).condition).toBe('connection-timeout');
    await goesOffline(strict, ann);
    expect(await waitingFor(strict, ann)).toEqual(['one', 'two']);
  });

  test('more than can be kept does not stall a live stream, but cannot be resumed', async () => {
    const [ann, bob] = await Promise.all([signUp(stack), signUp(stack)]);
    const { id } = await manage(ann);
    for (let count = 0; count < 20; count++) {
      bob.send(chat(ann.jid, 'x'.repeat(60_000)));
      await ann.next('message');
    }
    expect((await resume(await RawXmpp.secured(stack), nameOf(ann), id, 0)).name).toBe('failed');
    expect(await waitingFor(stack, ann)).toHaveLength(20);
  });
});

test('an inactive client gets only the latest presence and typing notice, and those when something matters', async () => {
  const [ann, bob] = await Promise.all([signUp(stack), signUp(stack)]);
  const news = () =>
    ann.unread.filter(({ attrs }) => attrs.from === bob.jid).map((tag) => tag.children[0].text || tag.children[0].name);
  ann.send("<inactive xmlns='urn:xmpp:csi:0'/>");
  await ann.sync();
  const typing = (state) =>
    `<message to='${ann.jid}' type='chat'><${state} xmlns='http://jabber.org/protocol/chatstates'/></message>`;
  const status = (text) => `<presence to='${ann.jid}'><status>${text}</status></presence>`;
  const urgent = `<message to='${ann.jid}' type='headline'><body>now</body></message>`;
  bob.send(status('a') + typing('composing') + status('b') + typing('paused') + urgent);
  await eventually(() => expect(news()).toEqual(['b', 'paused', 'now']));
  bob.send(status('c'));
  await bob.sync();
  ann.send("<active xmlns='urn:xmpp:csi:0'/>");
  await eventually(() => expect(news().at(-1)).toBe('c'));
});
