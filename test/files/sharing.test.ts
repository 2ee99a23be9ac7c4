import { randomBytes } from 'node:crypto';
import { Cluster, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HotlineClient, hotline } from '../clients/hotline.ts';
import { download, unflatten, uploadThroughHotline } from '../clients/hotline-files.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { bodyOf, linkTo, sha256 } from './web.ts';

const UPLOAD = 'urn:xmpp:http:upload:0';

let cluster;
let ann;
beforeAll(async () => {
  cluster = await Cluster.start({ 'files.attachmentMib': 1, 'files.quotaMib': 1.5 });
  ann = await RawXmpp.signUp(cluster, 'ann');
});
afterAll(() => cluster.stop());

const ask = (client, attrs) => client.iq('get', `<request xmlns='${UPLOAD}' ${attrs}/>`, 'upload.localhost');
const urlsOf = (slot) => ['put', 'get'].map((name) => slot.find(name, UPLOAD).attrs.url);
const put = async (url, body) => (await fetch(url, { method: 'PUT', body })).status;
const at = (replica, url) => url.replace(/:\d+\//, `:${cluster.port('http', replica)}/`);

test('the upload service announces its limit', async () => {
  const info = await ann.iq('get', "<query xmlns='http://jabber.org/protocol/disco#info'/>", 'upload.localhost');
  expect(info.all('identity').map(({ attrs }) => `${attrs.category}/${attrs.type}`)).toContain('store/file');
  expect(info.all('feature').map(({ attrs }) => attrs.var)).toContain(UPLOAD);
  const limit = info.all('field').find(({ attrs }) => attrs.var === 'max-file-size');
  expect(limit.find('value').text).toBe('1048576');
});

test.each([
  ['the body', (url) => `<body>${url}</body>`],
  ['an attachment alone', (url) => `<x xmlns='jabber:x:oob'><url>${url}</url></x>`],
])('a file named in %s reaches Hotline as a link that another process serves', async (_, children) => {
  const bob = await hotline.connect(cluster, uniqueName('bob'), 1);
  const bytes = randomBytes(100_000);
  const [putUrl, getUrl] = urlsOf(await ask(ann, `filename='très cool (1).jpg' size='${bytes.length}'`));
  expect(await put(at(0, putUrl), bytes)).toBe(201);
  ann.send(`<message to='${bob.name}@localhost' type='chat'>${children(getUrl)}</message>`);
  await eventually(() => expect(bob.heard).toContainEqual({ kind: 'direct', from: 'ann', text: getUrl }));
  expect(getUrl).toMatch(/\/tr%C3%A8s%20cool%20%281%29\.jpg$/);
  expect(sha256(await bodyOf(await fetch(at(1, getUrl))))).toBe(sha256(bytes));
  expect((await cluster.admin('GET', '/files')).body.items).toEqual([]);
  await bob.close();
});

test('a slot takes one file, of the size that was asked for', async () => {
  const [putUrl, getUrl] = urlsOf(await ask(ann, "filename='f' size='3'"));
  expect(await put(putUrl, 'four')).toBe(413);
  expect(await put(putUrl, 'to')).toBe(400);
  expect((await fetch(getUrl)).status).toBe(404);
  expect(await put(putUrl, 'one')).toBe(201);
  expect(await put(putUrl, 'two')).toBe(409);
  expect(await (await fetch(getUrl)).text()).toBe('one');
});

test('a request that is wrong, too large or over the quota is refused', async () => {
  const cat = await RawXmpp.signUp(cluster, 'cat');
  expect((await ask(cat, "filename='f' size='-1'")).condition).toBe('bad-request');
  expect((await ask(cat, "filename='../f' size='1'")).condition).toBe('not-acceptable');
  const large = await ask(cat, "filename='f' size='1048577'");
  expect(large.condition).toBe('not-acceptable');
  expect(large.find('max-file-size', UPLOAD).text).toBe('1048576');

  const million = () => ask(cat, "filename='f' size='1000000'");
  const [[first], [second]] = [urlsOf(await million()), urlsOf(await million())];
  expect(await put(first, Buffer.alloc(1e6))).toBe(201);
  expect(await put(second, Buffer.alloc(1e6))).toBe(507);
  expect((await million()).condition).toBe('resource-constraint');
});

test('a file goes from Hotline to HTTP and back, through different processes', async () => {
  const [there, back] = [randomBytes(300_000), randomBytes(300_000)];
  await uploadThroughHotline(cluster, 'there', there);
  expect(sha256(await bodyOf(await fetch(at(1, await linkTo(cluster, 'there')))))).toBe(sha256(there));

  expect(await put(at(1, await linkTo(cluster, 'back', 'upload')), back)).toBe(201);
  const guest = await (await HotlineClient.greet(cluster.port('hotline', 0))).logIn({ 102: 'guest7' });
  const { data } = unflatten(await download(guest, cluster.port('hotline-transfers', 0), 'back'));
  expect(sha256(data)).toBe(sha256(back));
});
