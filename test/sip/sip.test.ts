import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { watch } from '../admin/stream.ts';
import { hotline } from '../clients/hotline.ts';
import { Phone } from '../clients/sip-raw.ts';
import { OPEN, pidf } from './examples.ts';
import { mappingCases } from './mapping.cases.ts';
import { couple, inSight } from './people.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start({ 'sip.minSeconds': 1 });
});
afterAll(() => stack.stop());

const signUp = (options) => Phone.signUp(stack, uniqueName('ann'), options);
const sessionsOf = async ({ name }) =>
  (await stack.admin('GET', '/sessions?protocol=sip&limit=200')).body.items.filter((each) => each.name === name);

describe('RFC 3922', () => mappingCases(() => stack));

describe.each([{ tcp: false }, { tcp: true }])('with tcp $tcp', (options) => {
  test('what the server is not for is refused before any challenge', async () => {
    const phone = await Phone.connect(stack, 'ann', options);
    const answer = await phone.request('OPTIONS', 'sip:localhost');
    expect(answer.header('Allow')).toBe('OPTIONS, REGISTER, MESSAGE, PUBLISH, SUBSCRIBE');
    expect(answer.header('Via')).toMatch(/phone.invalid;branch=.*;received=127.0.0.1;rport=\d+$/);
    for (const [status, ...request] of [
      [405, 'INVITE', 'sip:bob@localhost'],
      [481, 'CANCEL', 'sip:bob@localhost'],
      [403, 'MESSAGE', 'sip:bob@elsewhere.invalid'],
      [403, 'MESSAGE', 'sip:bob@localhost', { From: '<sip:ann@elsewhere.invalid>' }],
      [416, 'MESSAGE', 'tel:5550100'],
      [400, 'MESSAGE', 'sip:%FF@localhost'],
      [400, 'MESSAGE', 'sip:bob@localhost', { CSeq: '1 OPTIONS' }],
      [400, 'MESSAGE', 'sip:bob@localhost', { 'Call-ID': undefined }],
      [420, 'REGISTER', 'sip:localhost', { Require: 'gruu' }],
    ]) {
      expect((await phone.exchange(phone.compose(...request))).status, request.join(' ')).toBe(status);
    }
    phone.hangUp();
  });

  test('a repeated request is handled once, and its credentials are good for no other', async () => {
    const [ann, bob] = await Promise.all([signUp(options), signUp(options)]);
    const request = ann.compose('MESSAGE', bob.uri, {}, 'once');
    ann.send(request);
    const first = await ann.exchange(request);
    expect(first.status).toBe(200);
    expect((await ann.exchange(request)).text).toBe(first.text);

    const replay = request.replace('z9hG4bK', 'z9hG4bK2').replace(/once$/, 'more');
    const stranger = await Phone.connect(stack, ann.name, options);
    for (const phone of [ann, stranger]) expect((await phone.exchange(replay)).head).toMatch(/ 401 .*stale=true/s);
    await ann.tell(bob.name, 'last');
    await bob.next(/last$/);
    const others = bob.unread.filter(({ text }) => /(once|more)$/.test(text));
    expect(new Set(others.map((each) => each.header('Call-ID'))).size).toBe(1);
  });
});

test('only the password signs in, however the name is spelled, and only as oneself', async () => {
  await stack.createAccount("Zoë O'Brien");
  const statusOf = async (name, password) => (await (await Phone.connect(stack, name, { password })).register()).status;
  expect(await statusOf("Zoë O'Brien", 'guess')).toBe(403);
  expect(await statusOf('nobody')).toBe(403);
  expect(await statusOf("zoë o'brien")).toBe(200);

  const zoe = await Phone.connect(stack, "Zoë O'Brien");
  const ann = await signUp();
  expect((await zoe.request('REGISTER', 'sip:localhost', { To: `<${ann.uri}>` })).status).toBe(403);
  expect((await zoe.publish(pidf(`${ann.name}@localhost`, ''))).status).toBe(403);
  expect((await zoe.tell('nobody', 'hi')).header('Warning')).toBe('399 partyline "Nobody is called nobody"');
  await zoe.tell(ann.name, 'hi');
  await ann.next(/From: <im:Zo%C3%AB%20O%27Brien@localhost>/);
});

test('the wire inspector shows requests without their digests', async () => {
  const { events, close } = await watch(stack, '/wire');
  for (const tcp of [false, true]) await signUp({ tcp });
  const signed = () => events.filter(({ decoded }) => decoded?.includes('Authorization: ••••'));
  await eventually(() => expect(signed()).toHaveLength(2));
  close();
  expect(signed().filter(({ hex, decoded }) => hex || decoded.includes('response='))).toEqual([]);
});

test('a client that refuses CPIM gets plain text from then on, and a long text comes in parts', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  const heard = new Map();
  bob.answer = (request) => {
    heard.set(request.header('Call-ID'), request);
    return request.header('Content-Type') === 'message/cpim' ? 415 : 200;
  };
  const long = Array.from({ length: 500 }, (_, index) => `é${index}`).join(' ');
  for (const text of ['one', long, 'last']) await ann.tell(bob.name, text);
  await bob.next(/last$/);
  const [refused, ...plain] = heard.values();
  expect(refused.header('Content-Type')).toBe('message/cpim');
  expect(plain.map(({ body }) => body).join('')).toBe(`one${long}last`);
  expect(Math.max(...plain.map(({ text }) => Buffer.byteLength(text)))).toBeLessThan(1400);
});

test('a message is repeated until it is answered, and waits until it is accepted', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  await bob.register(0);
  await ann.tell(bob.name, 'waiting');
  bob.answer = () => undefined;
  await bob.register();
  const first = await bob.next(/waiting$/);
  bob.answer = () => 486;
  expect((await bob.next(/waiting$/)).text).toBe(first.text);

  bob.answer = () => 200;
  await eventually(async () => {
    await bob.register();
    expect(bob.unread.filter(({ body, text }) => body.endsWith('waiting') && text !== first.text)).not.toEqual([]);
  });
  await bob.register(0);
  const elsewhere = await Phone.connect(stack, bob.name);
  await elsewhere.register();
  await ann.tell(bob.name, 'new');
  expect((await elsewhere.next(/^MESSAGE/)).body).toMatch(/new$/);
});

test('registrations, publications and subscriptions are renewed, and lapse when they are not', async () => {
  const { romeo, juliet, his, hers, herName, notify } = await inSight(stack);
  expect((await romeo.register(9999)).header('Contact')).toBe('<sip:phone@phone.invalid>;expires=120');
  expect((await romeo.publish('', { 'SIP-If-Match': 'unknown' })).status).toBe(412);
  expect((await romeo.subscribe(herName, { Event: 'dialog' })).status).toBe(489);
  expect((await romeo.subscribe(herName, { Accept: 'text/html' })).status).toBe(406);

  const published = await romeo.publish(pidf(his, `<tuple id="t">${OPEN}</tuple>`));
  const renewed = await romeo.publish('', { 'SIP-If-Match': published.header('SIP-ETag'), Expires: 1 });
  expect(renewed.header('Expires')).toBe('1');
  const dialog = { To: notify.header('From'), 'Call-ID': notify.header('Call-ID') };
  await romeo.subscribe(herName, { ...dialog, Expires: 1 });
  await romeo.next(/Subscription-State: active;expires=1\r/);
  await juliet.next('presence', { from: `${his}/t`, type: 'unavailable' });
  await romeo.next(/Subscription-State: terminated;reason=timeout/);
  expect((await romeo.subscribe(herName, dialog)).status).toBe(481);

  await romeo.subscribe(herName, { Expires: 0, 'Call-ID': 'fetch' });
  expect((await romeo.next(/Call-ID: fetch.*terminated/s)).body).toContain(`<contact>im:${hers}`);
  await romeo.register(1);
  await eventually(async () => expect(await sessionsOf(romeo)).toEqual([]));
});

test('a fetch with `Expires: 0` changes no roster', async () => {
  const { romeo, herName } = await couple(stack);
  await romeo.subscribe(herName, { Expires: 0 });
  expect((await romeo.next(/^NOTIFY/)).text).toMatch(/Subscription-State: terminated/);
  for (const name of [romeo.name, herName]) {
    expect((await stack.admin('GET', `/accounts/${name}/contacts`)).body.items, name).toEqual([]);
  }
});

test('two phones with the same tuple id both show, with their extensions, until `Contact: *`', async () => {
  const ann = await signUp({ tcp: true });
  const other = await Phone.connect(stack, ann.name);
  await ann.subscribe(ann.name);
  const extended = (place) => `<status><basic>open</basic><at xmlns="urn:x">${place}</at></status>`;
  await ann.publish(pidf(`${ann.name}@localhost`, `<tuple id="t4109">${extended('home')}</tuple>`));
  await other.publish(pidf(`${ann.name}@localhost`, `<tuple id="t4109">${extended('work')}</tuple>`));
  const { body } = await ann.next(({ text }) => text.includes('>home<') && text.includes('>work<'));
  expect(body).toContain("<basic>open</basic><at xmlns='urn:x'>work</at>");

  expect((await other.request('REGISTER', 'sip:localhost', { Contact: '*', Expires: 0 })).status).toBe(200);
  await ann.next(/ended all your registrations/);
  await ann.next(/terminated;reason=deactivated/);
  await eventually(async () => expect(await sessionsOf(ann)).toEqual([]));
});

test('someone on a protocol without approvals shows at once, and then leaves', async () => {
  const ann = await signUp();
  const zoe = await hotline.connect(stack, uniqueName('zoe'), 0);
  await ann.subscribe(zoe.name);
  expect((await ann.next(/^NOTIFY/)).text).toMatch(/active;.*<tuple id='hotline\.\w+'><status><basic>open/s);
  await zoe.close();
  await ann.next(/active;.*<basic>closed/s);
});

test('a document that is refused changes nothing', async () => {
  const { romeo, his } = await couple(stack, { tcp: true });
  const wordy = `<tuple id="a">${OPEN}</tuple><tuple id="b">${OPEN}<note>${'x'.repeat(20_000)}</note></tuple>`;
  expect((await romeo.publish(pidf(his, wordy))).status).toBe(413);
  expect((await romeo.publish('<presence')).status).toBe(400);
  expect(await sessionsOf(romeo)).toHaveLength(1);
  romeo.hangUp();
  await eventually(async () => expect(await sessionsOf(romeo)).toEqual([]));
});
