// XEP-0124 and XEP-0206, section by section.

import { createHash } from 'node:crypto';
import { deflateSync, gzipSync } from 'node:zlib';
import { Stack, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SASL } from '../clients/xmpp-raw.ts';
import { Bosh, BoshXmpp, boshUrl, HTTP_BIND, postBosh, wrapped } from '../clients/xmpp-web.ts';
import { boshDeliveryCases } from './bosh-delivery.cases.ts';
import { chat, enter, goesOffline, ping, signUp, textsIn, waitingFor } from './transports.ts';

/** Is answered before login, and leaves the stream as it was. */
const ECHO = "<iq xmlns='jabber:client' type='get' id='echo'><query xmlns='jabber:iq:register'/></iq>";
const ANONYMOUS = `<auth xmlns='${SASL}' mechanism='ANONYMOUS'/>`;
const names = ({ body }) => body.children.map(({ name }) => name);
const ended = (condition, status = 200) => ({ status, attrs: { type: 'terminate', condition } });

let stack;
beforeAll(async () => {
  // Long, so that two requests in a row fall within it however slow the machine is.
  stack = await Stack.start({ 'xmpp.boshPollingSeconds': 60 });
});
afterAll(() => stack.stop());

const begin = (attrs?) => Bosh.begin(stack, attrs);
const loggedIn = async (attrs?) => enter(stack, await BoshXmpp.connect(stack, attrs));

/** Resolves once the server holds a new empty request: of two copies, it has turned one away. */
async function held(bosh) {
  const request = bosh.next();
  const copies = [bosh.post(request), bosh.post(request)];
  const [first, index] = await Promise.race(copies.map(async (copy, at) => [await copy, at]));
  expect(first.attrs.type).toBe('error');
  return { answer: copies[1 - index] };
}

boshDeliveryCases(() => stack);

describe('7: beginning a session', () => {
  test('the answer has the terms, and the features without STARTTLS', async () => {
    const { created } = await begin({ wait: 3600, ver: '1.100', from: 'ann@localhost', route: 'xmpp:example.org:9' });
    expect(created.attrs).toMatchObject({ wait: '60', hold: '1', requests: '2', ver: '1.11', ack: '1573741820' });
    expect(created.attrs).toMatchObject({ polling: '60', inactivity: '60', maxpause: '120', from: 'localhost' });
    expect(created.attrs).toMatchObject({ 'xmpp:version': '1.0', 'xmpp:restartlogic': 'true' });
    expect(created.attrs['xmlns:stream']).toBe('http://etherx.jabber.org/streams');
    expect(created.headers.get('content-type')).toBe('text/xml; charset=utf-8');
    expect(created.body.find('features').children.map(({ name }) => name)).toEqual(['mechanisms', 'register']);
    expect((await begin({ ver: '1.9' })).created.attrs.ver).toBe('1.9');
  });

  test('the content type is the client’s for the whole session, and no browser runs it', async () => {
    const { headers } = await (await begin({ content: 'text/html' })).send(ECHO);
    expect(headers.get('content-type')).toBe('text/html');
    expect(headers.get('content-security-policy')).toContain('sandbox');
  });

  test.for([
    [{ to: 'example.org' }, ended('host-unknown')],
    [{ to: undefined }, ended('improper-addressing')],
    [{ to: '' }, ended('improper-addressing')],
    [{ rid: undefined }, ended('bad-request')],
    [{ rid: '9007199254740992' }, ended('bad-request')],
    [{ wait: 'soon' }, ended('bad-request')],
    [{ ver: 'one' }, ended('bad-request')],
    [{ rid: -1, ver: undefined }, ended('bad-request', 400)],
    [{ sid: 'unknown' }, ended('item-not-found')],
  ])('%j is refused', async ([attrs, expected]) => {
    expect((await begin(attrs)).created).toMatchObject(expected);
  });
});

describe('5 and 6: HTTP and the wrapper', () => {
  test('a page of another origin may ask', async () => {
    const { headers } = await fetch(boshUrl(stack), { method: 'OPTIONS' });
    expect(headers.get('access-control-allow-methods')).toContain('POST');
    expect(headers.get('access-control-allow-headers')).toContain('Content-Type');
    expect((await begin()).created.headers.get('access-control-allow-origin')).toBe('*');
  });

  test('a request may be compressed, within the size limit', async () => {
    const bosh = await begin();
    const post = (encoding, bytes) => bosh.post(bytes, { headers: { 'content-encoding': encoding } });
    expect(names(await post('gzip', gzipSync(bosh.next(ECHO))))).toEqual(['iq']);
    expect(names(await post('deflate', deflateSync(bosh.next(ECHO))))).toEqual(['iq']);
    expect(await post('gzip', gzipSync(' '.repeat(1_000_000)))).toMatchObject(ended('policy-violation'));
    expect(await post('br', 'x')).toMatchObject(ended('bad-request'));
  });

  test.for(['text', '<a>', '<!-- comment -->', '<?pi?>', '<a>&nbsp;</a>', '</body><body>'])(
    '%s in the wrapper ends the session',
    async (content) => {
      const bosh = await begin();
      expect(await bosh.send(content)).toMatchObject(ended('bad-request'));
      expect(await bosh.send()).toMatchObject(ended('item-not-found'));
    },
  );

  test.for(['', 'hello', "<body rid='1' to='localhost' ver='1.6'/>", `<head xmlns='${HTTP_BIND}'/>`])(
    '“%s” is no wrapper',
    async (text) => expect(await postBosh(boshUrl(stack), text)).toMatchObject(ended('bad-request')),
  );

  test('HTTP/1.0 is enough, and a session begun with TLS takes no request without', async () => {
    const post = async (request, secure) => {
      const wire = await Wire.connect(stack.port('xmpp-web'));
      if (secure) await wire.startTls();
      wire.write(`POST /http-bind/ HTTP/1.0\r\nContent-Length: ${request.length}\r\n\r\n${request}`);
      return String(await wire.rest());
    };
    const [, sid] = /sid='([^']+)/.exec(await post(wrapped({ rid: 1, to: 'localhost' }), true));
    expect(await post(wrapped({ rid: 2, sid, type: 'terminate' }), false)).toBe('');
    expect(await post(wrapped({ rid: 2, sid }, ECHO), true)).toContain("id='echo'");
  });
});

describe('8 and 9: holding and acknowledging', () => {
  test('a held request is answered empty after the wait', async () => {
    expect((await (await begin({ wait: 1 })).send()).text).toBe(`<body xmlns='${HTTP_BIND}'/>`);
  });

  test('a new request frees the held one, whose answer acknowledges it', async () => {
    const bosh = await begin();
    const { answer } = await held(bosh);
    const second = bosh.send(ECHO);
    expect(names(await answer)).toEqual(['iq']);
    expect((await answer).attrs.ack).toEqual(String(bosh.rid));
    await Promise.all([second, bosh.send('', { type: 'terminate' })]);
  });

  test('an answer that the client lacks is reported, and kept until it is acknowledged', async () => {
    const bosh = await begin({ ack: 1 });
    const ack = bosh.rid;
    const request = bosh.next(ECHO);
    const lost = await bosh.post(request);
    for (let count = 0; count < 5; count++) {
      const { attrs } = await bosh.send('', { ack });
      expect(attrs).toMatchObject({ report: String(ack + 1), time: expect.stringMatching(/^\d+$/) });
    }
    expect((await bosh.post(request)).text).toBe(lost.text);
    await bosh.send(ECHO);
    expect(await bosh.post(request)).toMatchObject(ended('item-not-found'));
  });

  test('with acknowledgements, a message in an answer that is never acknowledged waits', async () => {
    const [ann, bob] = await Promise.all([loggedIn({ ack: 1 }), signUp(stack)]);
    const bosh = await ann.handOver();
    for (const text of ['had', 'lost']) {
      bob.send(chat(ann.jid, text));
      expect(textsIn((await bosh.send()).body.children)).toEqual([text]);
    }
    await bosh.send('', { type: 'terminate', ack: bosh.rid - 1 });
    await goesOffline(stack, ann);
    expect(await waitingFor(stack, ann)).toEqual(['lost']);
  });
});

describe('10 to 12: too little and too much', () => {
  test('a pause is answered at once and empty; after it, the session ends and its messages wait', async () => {
    const [ann, bob] = await Promise.all([loggedIn(), signUp(stack)]);
    const bosh = await ann.handOver();
    bob.send(chat(ann.jid, 'later'));
    const asking = bob.iq('get', "<query xmlns='jabber:iq:version'/>", ann.jid);
    await bob.sync();
    expect(names(await bosh.send('', { pause: 1 }))).toEqual([]);
    expect((await asking).condition).toBe('service-unavailable');
    await goesOffline(stack, ann);
    expect(await bosh.send()).toMatchObject(ended('item-not-found'));
    expect(await waitingFor(stack, ann)).toEqual(['later']);
  });

  test('a second empty request beside a held one is too much', async () => {
    const bosh = await begin();
    const { answer } = await held(bosh);
    expect(await bosh.send()).toMatchObject(ended('policy-violation'));
    expect(await answer).toMatchObject(ended('other-request'));
  });

  test.for([
    [{ hold: 0 }, 200],
    [{ wait: 0, ver: undefined }, 403],
  ])('a polling session (%j) may poll again at once only after news', async ([attrs, status]) => {
    const bosh = await begin(attrs);
    expect(bosh.created.attrs).toMatchObject({ hold: '0', inactivity: '180' });
    await bosh.send(ECHO, { pause: 60 });
    expect(names(await bosh.send())).toEqual(['iq']);
    expect(names(await bosh.send())).toEqual([]);
    expect(await bosh.send()).toMatchObject(ended('policy-violation', status));
  });

  test('a reader who makes no requests is dropped before much piles up', async () => {
    const [ann, bob] = await Promise.all([loggedIn(), signUp(stack)]);
    await ann.handOver();
    const headline = `<message to='${ann.jid}' type='headline'><body>${'x'.repeat(60_000)}</body></message>`;
    for (let count = 0; count < 25; count++) {
      bob.send(headline);
      await bob.sync();
    }
    await goesOffline(stack, ann);
  });
});

describe('13: ending', () => {
  test('the last payloads are forwarded, and the oldest request hears of the end', async () => {
    const [ann, bob] = await Promise.all([loggedIn(), signUp(stack)]);
    const bosh = await ann.handOver();
    const { answer } = await held(bosh);
    const last = await bosh.send(`<message to='${bob.jid}'><body>bye</body></message>`, { type: 'terminate' });
    expect((await answer).attrs.type).toBe('terminate');
    expect(last.attrs.type).toBeUndefined();
    expect((await bob.next('message')).find('body', 'jabber:client').text).toBe('bye');
    await goesOffline(stack, ann);
  });

  test('a stream error comes after the stanzas before it', async () => {
    const bosh = await begin();
    await bosh.send(`${ECHO}<letter/>`, { pause: 60 });
    const answer = await bosh.send();
    expect(answer).toMatchObject(ended('remote-stream-error'));
    expect(names(answer)).toEqual(['iq', 'error']);
    expect(answer.body.find('error').condition).toBe('unsupported-stanza-type');
  });

  test('a stanza is held to the same size limit as on a socket', async () => {
    const answer = await (await begin()).send(`<auth>${'x'.repeat(17_000)}</auth>`);
    expect(answer.body.find('error').condition).toBe('policy-violation');
  });

  test('a server that stops says so', async () => {
    const stopping = await Stack.start({}, { services: ['core', 'xmpp'] });
    const { answer } = await held(await Bosh.begin(stopping));
    await stopping.stop();
    expect(await answer).toMatchObject(ended('system-shutdown'));
  });
});

describe('14: request ids', () => {
  test.for([
    [3, '1.6', 200],
    [-5, '1.6', 200],
    [3, undefined, 404],
  ])('a rid %i from the last ends the session (ver %s)', async ([distance, ver, status]) => {
    const bosh = await begin({ ver });
    expect(await bosh.post(wrapped({ sid: bosh.sid, rid: bosh.rid + distance }))).toMatchObject(
      ended('item-not-found', status),
    );
    expect(await bosh.send()).toMatchObject(ended('item-not-found', status));
  });

  test('a request whose predecessor never comes gets a recoverable error', async () => {
    const bosh = await begin({ wait: 1 });
    const [first, second] = [bosh.next(ECHO), bosh.next(ECHO)];
    expect((await bosh.post(second)).attrs.type).toBe('error');
    expect(names(await bosh.post(first))).toEqual(['iq']);
    expect(names(await bosh.post(second))).toEqual(['iq']);
  });

  test('a request cannot be repeated without end', async () => {
    const bosh = await begin();
    const request = bosh.next(ECHO);
    for (let count = 0; count <= 20; count++) expect(names(await bosh.post(request))).toEqual(['iq']);
    expect(await bosh.post(request)).toMatchObject(ended('policy-violation'));
  });
});

describe('15: keys', () => {
  const sha1 = (text) => createHash('sha1').update(text).digest('hex');

  test('the keys of the specification’s example, then a new sequence', async () => {
    const bosh = await begin({ newkey: 'CA393B51B682F61F98E7877D61146407F3D0A770' });
    const [k1, k2] = [sha1('seed'), sha1(sha1('seed'))];
    expect(names(await bosh.send(ECHO, { key: 'bfb06a6f113cd6fd3838ab9d300fdb4fe3da2f7d', newkey: k2 }))).toEqual([
      'iq',
    ]);
    expect(names(await bosh.send(ECHO, { key: k1 }))).toEqual(['iq']);
  });

  test('a repeat is answered only if it has the same key', async () => {
    const bosh = await begin({ newkey: sha1(sha1('seed')) });
    const request = bosh.next(ECHO, { key: sha1('seed') });
    for (let count = 0; count < 2; count++) expect(names(await bosh.post(request))).toEqual(['iq']);
    expect(await bosh.post(request.replace(sha1('seed'), sha1('guess')))).toMatchObject(ended('item-not-found'));
    expect(await bosh.send(ECHO, { key: 'seed' })).toMatchObject(ended('item-not-found'));
  });

  test.for([sha1('guess'), undefined])('the key %s ends the session', async (key) => {
    const bosh = await begin({ newkey: sha1(sha1('seed')) });
    expect(await bosh.send(ECHO, { key })).toMatchObject({ ...ended('item-not-found'), body: { children: [] } });
  });
});

describe('16: several streams', () => {
  async function twoStreams() {
    const bosh = await begin();
    const added = await bosh.send('', { to: 'localhost' });
    expect(names(added)).toEqual(['features']);
    expect(added.attrs.from).toBe('localhost');
    expect(added.attrs.sid).toBeUndefined();
    return { bosh, first: bosh.created.attrs.stream, second: added.attrs.stream };
  }

  test('each has its own login, and a payload without a name goes to all', async () => {
    const { bosh, first, second } = await twoStreams();
    const heard = [await bosh.send(ECHO), await bosh.send()];
    expect(heard.map(({ attrs }) => attrs.stream).sort()).toEqual([first, second].sort());
    expect(await bosh.send(ANONYMOUS, { stream: second })).toMatchObject({ attrs: { stream: second } });
    const features = await bosh.send(ping('ignored'), { stream: second, 'xmpp:restart': 1, to: 'localhost' });
    expect(names(features)).toEqual(['features']);
    expect(features.body.find('bind')?.name).toBe('bind');
    expect(await bosh.send(ECHO, { stream: first })).toMatchObject({ attrs: { stream: first } });
  });

  test('one is closed, or fails, and the session goes on until the last is closed', async () => {
    const { bosh, first, second } = await twoStreams();
    const third = (await bosh.send('', { to: 'localhost' })).attrs.stream;
    expect((await bosh.send('', { type: 'terminate', stream: first })).attrs).toMatchObject({
      type: 'terminate',
      stream: first,
    });
    expect((await bosh.send('<letter/>', { stream: second })).attrs).toMatchObject({
      condition: 'remote-stream-error',
      stream: second,
    });
    expect((await bosh.send(ECHO)).attrs.stream).toBe(third);
    expect((await bosh.send('', { type: 'terminate', stream: third })).attrs.stream).toBeUndefined();
    expect(await bosh.send()).toMatchObject(ended('item-not-found'));
  });

  test('a name that is no stream’s ends the session', async () => {
    expect(await (await begin()).send(ECHO, { stream: 'other' })).toMatchObject(ended('item-not-found'));
  });
});
