import { eventually, hex, Stack, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { credentials, inverted, pack } from '../clients/hotline.ts';
import { linechat } from '../clients/linechat.ts';
import { watch } from './stream.ts';

const SECRET = 'Zq7-hunter';
const HOTLINE = hex('54525450 484f544c 0001 0002');
const XMPP = "<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams' version='1.0'>";
const PLAIN = Buffer.from(`\0ann\0${SECRET}`).toString('base64');

let stack;
beforeAll(async () => {
  stack = await Stack.start({ 'xmpp.requireTls': false });
});
afterAll(() => stack.stop());

/** Returns what the inspector shows of a connection that sends `bytes` and hangs up. */
async function inspected(protocol, bytes) {
  const { events, close } = await watch(stack, `/wire?protocol=${protocol}`);
  const wire = await Wire.connect(stack.port(protocol));
  wire.socket.end(bytes);
  await eventually(() => expect(events.map(({ type }) => type)).toContain('closed'));
  close();
  return events;
}

test('a student sees each frame, and why it was refused', async () => {
  expect(await inspected('linechat', 'LOGN ann\r\nLOGIN ann\r\nPUB cut of')).toMatchObject([
    { type: 'opened', protocol: 'linechat', address: '127.0.0.1' },
    { type: 'received', size: 10, hex: '4c4f474e20616e6e0d0a' },
    { type: 'refused', refusal: { message: expect.stringContaining('Unknown command') } },
    { type: 'sent', decoded: expect.stringMatching(/^ERROR Unknown command/) },
    { type: 'received', decoded: "{ kind: 'login', name: 'ann' }" },
    { type: 'sent', hex: '4f4b0d0a', name: 'ann' },
    { type: 'received', hex: Buffer.from('PUB cut of').toString('hex') },
    { type: 'closed' },
  ]);
});

test('and why she was dropped', async () => {
  const events = await inspected('hotline', 'GET / HTTP/1.1\r\n');
  expect(events.at(-1)).toMatchObject({
    type: 'closed',
    refusal: { code: 'malformed', message: 'This port speaks Hotline' },
  });
});

test('only the bytes of a password are masked, where it is certain which they are', async () => {
  const login = pack(107, 1, credentials('ann', SECRET));
  const events = await inspected('hotline', Buffer.concat([HOTLINE, login]));
  const masked = login.toString('hex').replace(inverted(SECRET).toString('hex'), '**'.repeat(SECRET.length));
  expect(events).toContainEqual(
    expect.objectContaining({ hex: masked, decoded: expect.stringContaining('password=••••') }),
  );
});

const hotlineLogin = (change) => Buffer.concat([HOTLINE, change(pack(107, 1, credentials('ann', SECRET)))]);
const withByte = (at, value) => (bytes) => bytes.fill(value, at, at + 1);

test.each([
  ['hotline', 'with too low a count of fields', hotlineLogin(withByte(21, 1))],
  ['hotline', 'with too high a count of fields', hotlineLogin(withByte(21, 3))],
  ['hotline', 'under an unknown type', hotlineLogin(withByte(2, 9))],
  ['hotline', 'that never ends', hotlineLogin((bytes) => withByte(15, 200)(withByte(19, 200)(bytes)))],
  ['nmdc', 'as it should be', `$ValidateNick ann|$MyPass ${SECRET}|`],
  ['nmdc', 'misspelt', `$Mypass ${SECRET}|MyPass ${SECRET}|`],
  ['nmdc', 'without its end', `$MyPass ${SECRET}`],
  ['xmpp', 'in SASL', `${XMPP}<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='PLAIN'>${PLAIN}</auth>`],
  ['xmpp', 'under a prefix', `${XMPP}<s:auth xmlns:s="urn:ietf:params:xml:ns:xmpp-sasl"><![CDATA[${PLAIN}]]></s:auth>`],
  ['xmpp', 'in broken XML', `${XMPP}<auth mechanism='PLAIN'>${PLAIN}</oops>`],
  [
    'xmpp',
    'in a registration',
    `${XMPP}<iq type='set' id='1'><query xmlns='jabber:iq:register'><password>${SECRET}</password></query></iq>`,
  ],
  ['xmpp', 'in a form', `${XMPP}<iq><field var="muc#roomconfig_roomsecret"><value>${SECRET}</value></field></iq>`],
  ['xmpp', 'in a long stanza', `${XMPP}<iq><password>${SECRET}${' '.repeat(5000)}</password></iq>`],
])('a password sent to %s %s stays hidden', async (protocol, _, bytes) => {
  const events = await inspected(protocol, bytes);
  expect(events.map(({ type }) => type)).toContain('received');
  const shown = JSON.stringify(events);
  for (const form of [Buffer.from(SECRET), inverted(SECRET), Buffer.from(PLAIN)]) {
    expect(shown).not.toContain(form.toString('latin1'));
    expect(shown).not.toContain(form.toString('hex'));
  }
});

test('watching a session leaves out its neighbours, and is audited', async () => {
  const [chosen, other] = [await linechat.connect(stack, 'chosen', 0), await linechat.connect(stack, 'other', 0)];
  const { id } = (await stack.admin('GET', '/sessions')).body.items.find(({ name }) => name === 'chosen');
  const { events, close } = await watch(stack, `/wire?session=${id}`);
  await other.say('hello');
  await eventually(() => expect(events).toMatchObject([{ type: 'sent', name: 'chosen' }]));
  expect((await stack.admin('GET', '/audit?limit=1')).body.items).toMatchObject([
    { by: 'root', action: 'wire.watch', details: { session: id } },
  ]);
  close();
  for (const client of [chosen, other]) await client.close();
});
