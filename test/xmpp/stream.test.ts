import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { PASSWORD, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RawXmpp, SASL, STREAM_HEADER } from '../clients/xmpp-raw.ts';

const base64 = (text) => Buffer.from(text).toString('base64');
const unbase64 = (text) => Buffer.from(text, 'base64').toString();
const names = (tag) => tag.children.map(({ name }) => name);

let stack;
beforeAll(async () => {
  stack = await Stack.start();
  await stack.createAccount('juliet');
});
afterAll(() => stack.stop());

const secured = () => RawXmpp.secured(stack);

async function expectStreamError(client, condition) {
  expect((await client.next('error')).condition).toBe(condition);
  await client.ended();
}

describe('negotiation', () => {
  test('nothing is offered or accepted before TLS', async () => {
    const client = await RawXmpp.connect(stack);
    const features = await client.open();
    expect(names(features)).toEqual(['starttls']);
    expect(names(features.children[0])).toEqual(['required']);
    expect((await client.authenticate('juliet')).condition).toBe('encryption-required');
    const mechanisms = (await client.startTls()).all('mechanism').map(({ text }) => text);
    expect(mechanisms).toEqual(['SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN', 'ANONYMOUS']);
  });

  test('with requireTls off, a whole login can be sent at once on a plain connection', async ({ onTestFinished }) => {
    const lax = await Stack.start({ 'xmpp.requireTls': false });
    onTestFinished(() => lax.stop());
    await lax.createAccount('romeo');
    const wire = await Wire.connect(lax.port('xmpp'));
    const auth = `<auth xmlns='${SASL}' mechanism='PLAIN'>${base64(`\0romeo\0${PASSWORD}`)}</auth>`;
    const bind = "<iq type='set' id='b'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/></iq>";
    wire.write(`${STREAM_HEADER}${auth}${STREAM_HEADER}${bind}</stream:stream>`);
    expect(String(await wire.rest())).toMatch(/<jid>romeo@localhost\/[\w-]+<\/jid><\/bind><\/iq><\/stream:stream>$/);
  });

  test('what was sent in the clear behind starttls is dropped', async () => {
    const client = await RawXmpp.connect(stack);
    await client.open();
    client.send(`<starttls xmlns='urn:ietf:params:xml:ns:xmpp-tls'/>${STREAM_HEADER}<message/>`);
    await client.next('proceed');
    await client.wire.startTls();
    expect(names(await client.open())).toContain('mechanisms');
    expect((await client.authenticate('juliet')).name).toBe('success');
  });

  test.for([
    ['SCRAM-SHA-1', 'sha1', PASSWORD, 'success'],
    ['SCRAM-SHA-256', 'sha256', PASSWORD, 'success'],
    ['SCRAM-SHA-256', 'sha256', 'wrong', 'failure'],
  ])('%s (%s) with the password %s ends in %s', async ([mechanism, hash, password, ending]) => {
    const client = await secured();
    client.send(`<auth xmlns='${SASL}' mechanism='${mechanism}'>${base64('n,,n=Juliet,r=abc')}</auth>`);
    const challenge = unbase64((await client.next('challenge')).text);
    const [, nonce, salt, iterations] = /^r=(abc.+),s=(.+),i=(\d+)$/.exec(challenge);
    const hmac = (key, text) => createHmac(hash, key).update(text).digest();
    const salted = pbkdf2Sync(password, Buffer.from(salt, 'base64'), Number(iterations), hmac('', '').length, hash);
    const signed = `n=Juliet,r=abc,${challenge},c=biws,r=${nonce}`;
    const clientKey = hmac(salted, 'Client Key');
    const proof = hmac(createHash(hash).update(clientKey).digest(), signed).map((byte, at) => byte ^ clientKey[at]);
    client.send(`<response xmlns='${SASL}'>${base64(`c=biws,r=${nonce},p=${base64(proof)}`)}</response>`);
    const outcome = await client.next();
    expect(outcome.name).toBe(ending);
    const signature = `v=${base64(hmac(hmac(salted, 'Server Key'), signed))}`;
    expect(unbase64(outcome.text)).toBe(ending === 'success' ? signature : '');
  });

  test('each SASL failure has its condition, and the fifth ends the stream', async () => {
    const client = await secured();
    const answerTo = async (xml) => {
      client.send(xml);
      return (await client.next()).condition;
    };
    expect((await client.authenticate('juliet', 'wrong')).condition).toBe('not-authorized');
    expect((await client.authenticate('juliet', PASSWORD, 'romeo@localhost')).condition).toBe('invalid-authzid');
    expect(await answerTo(`<auth xmlns='${SASL}' mechanism='CRAM-MD5'/>`)).toBe('invalid-mechanism');
    expect(await answerTo(`<auth xmlns='${SASL}' mechanism='PLAIN'>!!</auth>`)).toBe('incorrect-encoding');
    expect(await answerTo(`<abort xmlns='${SASL}'/>`)).toBe('aborted');
    await expectStreamError(client, 'policy-violation');
  });

  test('a bad resource can be corrected, and the session request of RFC 3921 is answered', async () => {
    const client = await secured();
    await client.authenticate('juliet');
    expect(names(await client.open())).toEqual(expect.arrayContaining(['bind', 'session']));
    expect((await client.bind('x'.repeat(1024))).condition).toBe('bad-request');
    await client.bind('Balcony');
    expect(client.jid).toBe('juliet@localhost/Balcony');
    expect((await client.iq('set', "<session xmlns='urn:ietf:params:xml:ns:xmpp-session'/>")).attrs.type).toBe(
      'result',
    );
  });

  test('a second login with the same resource replaces the first', async () => {
    const first = await RawXmpp.logIn(stack, 'juliet');
    await RawXmpp.logIn(stack, 'juliet');
    await expectStreamError(first, 'conflict');
  });
});

describe('headers', () => {
  async function answerTo(text) {
    const wire = await Wire.connect(stack.port('xmpp'));
    wire.write(text);
    return String(await wire.rest());
  }

  test('ours answers the client’s sender and version, and has a new id each time', async () => {
    const header = STREAM_HEADER.replace("version='1.0' xmlns", "from='Juliet@localhost/x' version='11.0' xmlns");
    const answers = [await answerTo(`${header}</stream:stream>`), await answerTo(header.replace(/>$/, '/>'))];
    for (const answer of answers)
      expect(answer).toMatch(/version='1.0' xml:lang='en' to='juliet@localhost'>.*<\/stream:stream>$/);
    expect(new Set(answers.map((answer) => / id='(.+?)'/.exec(answer)[1])).size).toBe(2);
    expect(await answerTo(STREAM_HEADER.replace(" version='1.0' xmlns", ' xmlns'))).not.toMatch(
      /<stream:stream[^>]* version=/,
    );
  });

  test('a stream may do without prefixes, and the client’s own error just ends it', async () => {
    const header = "<stream xmlns='http://etherx.jabber.org/streams' to='LOCALHOST.' version='1.0'>";
    const error = "<error><not-well-formed xmlns='urn:ietf:params:xml:ns:xmpp-streams'/></error>";
    expect(await answerTo(header + error)).toMatch(/<\/stream:features><\/stream:stream>$/);
  });

  test('after login, it cannot come from someone else', async () => {
    const client = await secured();
    await client.authenticate('juliet');
    client.send(STREAM_HEADER.replace(' to=', " from='romeo@localhost' to="));
    await expectStreamError(client, 'invalid-from');
  });
});

describe('before a resource is bound', () => {
  test('a request to the server is refused, and a stanza to anyone else ends the stream', async () => {
    const client = await secured();
    expect((await client.iq('get', "<query xmlns='jabber:iq:auth'/>")).condition).toBe('service-unavailable');
    await client.authenticate('juliet');
    await client.open();
    expect((await client.iq('get', "<query xmlns='jabber:iq:roster'/>")).condition).toBe('not-authorized');
    client.send("<message to='romeo@localhost'/>");
    await expectStreamError(client, 'not-authorized');
  });

  test('the tenth failure to bind ends the stream', async () => {
    const client = await secured();
    await client.authenticate('juliet');
    await client.open();
    client.send("<iq type='get' id='b'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/></iq>".repeat(10));
    await expectStreamError(client, 'policy-violation');
    expect(client.unread.map(({ condition }) => condition)).toEqual(Array(9).fill('bad-request'));
  });
});

describe('stream errors', () => {
  test.for([
    ['host-unknown', STREAM_HEADER.replace('localhost', 'example.org')],
    ['invalid-namespace', STREAM_HEADER.replace('jabber:client', 'jabber:server')],
    ['unsupported-version', STREAM_HEADER.replace(" version='1.0' xmlns", ' xmlns')],
    ['invalid-namespace', STREAM_HEADER.replace('etherx.jabber.org', 'example.org')],
    ['bad-namespace-prefix', STREAM_HEADER.replace('<stream:', '<s:').replace('xmlns:stream', 'xmlns:s')],
    ['bad-format', STREAM_HEADER.replace('stream:stream', 'stream:river')],
    ['unsupported-version', STREAM_HEADER.replace("version='1.0' xmlns", "version='0.9' xmlns")],
    ['unsupported-encoding', Buffer.from(`\ufeff${STREAM_HEADER}`, 'utf16le')],
    ['bad-format', 'GET / HTTP/1.1\r\n\r\n'],
    ['not-authorized', `${STREAM_HEADER}<message to='juliet@localhost'><body>hi</body></message>`],
    ['policy-violation', `${STREAM_HEADER}<auth>${'x'.repeat(17_000)}`],
  ])('%s before login', async ([condition, text]) => {
    const client = await RawXmpp.connect(stack);
    client.send(text);
    await expectStreamError(client, condition);
  });

  test.for([
    ['not-well-formed', '<message></iq>'],
    ['unsupported-stanza-type', '<letter/>'],
    ['invalid-namespace', "<message xmlns='jabber:server'/>"],
    ['restricted-xml', '<!-- hello -->'],
    ['policy-violation', `<message><body>${'x'.repeat(256 * 1024)}`],
  ])('%s after login', async ([condition, text]) => {
    const client = await RawXmpp.logIn(stack, 'juliet');
    client.send(text);
    await expectStreamError(client, condition);
  });
});

describe('requests', () => {
  const PING = "<ping xmlns='urn:xmpp:ping'/>";
  let client;
  beforeAll(async () => {
    client = await RawXmpp.signUp(stack, uniqueName('ann'));
  });

  test.for([
    ['service-unavailable', "<query xmlns='urn:example:unknown'/>", 'localhost'],
    ['service-unavailable', PING, 'nobody@localhost/there'],
    ['bad-request', '', 'localhost'],
    ['bad-request', PING + PING, 'localhost'],
    ['jid-malformed', PING, 'a b@localhost'],
    ['jid-malformed', PING, 'a@b@localhost'],
    ['jid-malformed', PING, 'example..org'],
    ['remote-server-not-found', PING, 'example.org'],
  ])('%s for %s to %s', async ([condition, payload, to]) => {
    expect((await client.iq('get', payload, to)).condition).toBe(condition);
  });

  test.for([
    ['message', "type='chat' to='romeo@example.org'", 'remote-server-not-found', 'romeo@example.org'],
    ['presence', "type='subscribe' to='romeo@example.org'", 'remote-server-not-found', 'romeo@example.org'],
    ['message', "to='@localhost'", 'jid-malformed', 'localhost'],
    ['presence', "to='romeo@localhost/'", 'jid-malformed', 'localhost'],
    ['iq', "type='put' to='localhost'", 'bad-request', 'localhost'],
  ])('<%s %s> comes back as %s', async ([name, attrs, condition, from]) => {
    client.send(`<${name} id='bad' ${attrs}>${PING}</${name}>`);
    const answer = await client.next(name, { id: 'bad' });
    expect(answer.condition).toEqual(condition);
    expect(answer.attrs).toEqual({ id: 'bad', type: 'error', from, to: client.jid });
  });

  test('a false sender is replaced, and an address is normalized', async () => {
    client.send(
      `<message from='romeo@localhost' to='${client.bareJid.toUpperCase()}./test' id='me'><body>hi</body></message>`,
    );
    expect((await client.next('message', { id: 'me' })).attrs).toMatchObject({ from: client.jid, to: client.jid });
  });

  test('results and errors are never answered', async () => {
    client.send("<iq type='result' id='x' to='example.org'/><message type='error' id='x' to='example.org'/>");
    await client.sync();
    expect(client.unread.filter(({ attrs }) => attrs.id === 'x')).toEqual([]);
  });

  test('a new account has an empty roster', async () => {
    expect((await client.iq('get', "<query xmlns='jabber:iq:roster'/>")).find('query').children).toEqual([]);
  });

  test('discovery leads from the server to the lobby', async () => {
    const ask = (what, to) => client.iq('get', `<query xmlns='http://jabber.org/protocol/disco#${what}'/>`, to);
    const service = (await ask('items', 'localhost')).find('item').attrs.jid;
    const features = (await ask('info', service)).all('feature').map(({ attrs }) => attrs.var);
    expect(features).toContain('http://jabber.org/protocol/muc');
    expect((await ask('items', service)).find('item').attrs.jid).toBe('lobby@conference.localhost');
    expect((await ask('info', `nowhere@${service}`)).condition).toBe('item-not-found');
  });
});
