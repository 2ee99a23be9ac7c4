// Every route, called without a token, with a read-only one and with a full one, against the OpenAPI description.

import { audit } from '@partyline/model';
import { ADMIN_TOKEN, eventually, Stack, Wire } from '@partyline/testkit';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { watch } from './stream.ts';

const ajv = addFormats(new Ajv({ strict: false, formats: { base64: true } }));
const operations = new Map();
let stack;
let reader;
let auditLogFull = false;

function wrapTransport(transport) {
  const request = transport.request.bind(transport);
  const full = JSON.stringify({ refusal: { code: 'full', message: 'The disk is full' } });
  transport.request = async (subject, ...rest) =>
    auditLogFull && subject === audit.record.subject ? full : request(subject, ...rest);
  return transport;
}

beforeAll(async () => {
  stack = await Stack.start({}, { wrapTransport });
  reader = (await stack.admin('POST', '/tokens', { name: 'reader', readOnly: true })).body.secret;
  for (const [path, methods] of Object.entries((await stack.admin('GET', '/openapi.json')).body.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      operations.set(operation.operationId, { ...operation, path, method: method.toUpperCase() });
    }
  }
});
afterAll(() => stack.stop());

function expectToMatch(schema, value, what) {
  expect(ajv.validate(schema, value) || ajv.errorsText(), `${what}: ${JSON.stringify(value)}`).toBe(true);
}

/** Puts each input where the description says that it belongs, and holds the answer against the description. */
async function call(id, input, token) {
  const { method, path, parameters = [], requestBody, responses } = operations.get(id);
  const { bytes, ...fields } = input;
  const url = new URL(
    path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(fields[name])),
    `http://127.0.0.1:${stack.port('admin')}`,
  );
  for (const { name, in: place } of parameters) {
    if (place === 'query' && name in fields) url.searchParams.set(name, fields[name]);
    delete fields[name];
  }
  const [sentType] = Object.keys(requestBody?.content ?? {});
  const response = await fetch(url, {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...(sentType && { 'content-type': sentType }) },
    body: sentType && (bytes ?? JSON.stringify(fields)),
  });

  const { status } = response;
  const described = response.ok ? responses[status] : responses.default;
  expect(described, `${id} gave ${status}`).toBeDefined();
  const type = response.headers.get('content-type')?.split(';')[0];
  expect(Object.keys(described.content ?? {}), `${id} gave ${status}`).toEqual(type ? [type] : []);
  if (type === 'text/event-stream') return { status, body: await response.body.cancel() };
  if (!type?.endsWith('json')) return { status, body: await response.text() };
  const body = await response.json();
  expectToMatch(described.content[type].schema, body, id);
  return { status, body };
}

const visited = new Set();

async function visit(id, input = {}) {
  const reads = operations.get(id).method === 'GET' && id !== 'wire.watch';
  expect((await call(id, input)).status, `${id} without a token`).toBe(401);
  expect((await call(id, input, reader)).status, `${id} with a read-only token`).toBe(reads ? 200 : 403);
  const { status, body } = await call(id, input, ADMIN_TOKEN);
  expect(status, `${id}: ${body?.detail}`).toBeLessThan(300);
  visited.add(id);
  // An empty list would match any description.
  if (Array.isArray(body?.items)) expect(body.items, id).not.toEqual([]);
  return Array.isArray(body?.items) ? body.items : body;
}

async function tourPeople() {
  const name = 'ann';
  await visit('accounts.create', { name, password: 'first-password' });
  await visit('accounts.update', { name, role: 'operator', fullName: 'A. N.' });
  expect(await visit('accounts.get', { name })).toMatchObject({ role: 'operator', fullName: 'A. N.' });
  await visit('accounts.list');
  await visit('rights.set', { name, granted: ['kick'] });
  expect((await visit('rights.get', { name })).granted).toEqual(['kick']);
  await visit('rights.setGuests', { granted: null });
  expect((await visit('rights.getGuests')).withheld).toContain('kick');

  await stack.createAccount('bob');
  await visit('contacts.put', { name, contact: 'bob', label: 'B', groups: ['work'], mutual: true });
  await visit('contacts.put', { name, contact: 'BOB', groups: ['home'] });
  expect(await visit('contacts.list', { name })).toMatchObject([
    { name: 'bob', label: 'B', groups: ['home'], subscription: 'both' },
  ]);
  await visit('contacts.put', { name, contact: 'bob', blocked: true });
  await visit('contacts.delete', { name, contact: 'bob' });
  expect(await visit('contacts.list', { name })).toMatchObject([
    { listed: false, blocked: true, subscription: 'none' },
  ]);
  await visit('accounts.delete', { name });

  const { id } = await visit('bans.add', { address: '203.0.113.0/24', until: '2999-01-01T00:00:00Z' });
  await visit('bans.list');
  await visit('bans.lift', { id });
}

async function tourRooms() {
  await visit('rooms.create', { name: 'attic', topic: 'dust', password: 'room-password', limit: 5 });
  expect(await visit('rooms.get', { name: 'attic' })).toMatchObject({
    topic: 'dust',
    hasPassword: true,
    persistent: true,
  });
  expect(await visit('rooms.update', { name: 'attic', password: null, hidden: true })).toMatchObject({
    hasPassword: false,
    limit: 5,
  });
  expect((await visit('rooms.list')).map(({ name }) => name)).toEqual(['attic', 'lobby']);
  await visit('rooms.affiliate', { name: 'attic', user: 'bob', affiliation: 'outcast', reason: 'noise' });
  expect(await visit('rooms.affiliations', { name: 'attic', affiliation: 'outcast' })).toMatchObject([
    { name: 'bob', reason: 'noise' },
  ]);
  await visit('rooms.delete', { name: 'attic' });

  const name = 'lobby';
  const guest = await linechat.connect(stack, 'cy', 0);
  await linechat.connect(stack, 'di', 0);
  const [{ id }] = (await visit('sessions.list')).filter((session) => session.name === 'di');
  await visit('sessions.disconnect', { id });
  await visit('rooms.update', { name, topic: 'welcome' });
  for (const text of ['one', 'two']) await visit('rooms.post', { name, text });
  await visit('messages.send', { to: 'cy', text: 'psst' });
  await visit('messages.broadcast', { text: 'closing soon' });
  await eventually(() =>
    expect(guest.heard.map(({ text }) => text)).toEqual(expect.arrayContaining(['one', 'two', 'psst'])),
  );
  const [last] = await visit('rooms.history', { name, order: 'newest', limit: 1 });
  expect(last).toMatchObject({ from: 'server', text: 'two' });
  expect(await visit('rooms.history', { name, order: 'newest', cursor: last.seq })).toMatchObject([{ text: 'one' }]);
  await visit('rooms.occupants', { name });
  await visit('rooms.kick', { name, user: 'cy', reason: 'enough' });
}

async function tourFiles() {
  const path = 'docs/a';
  await visit('files.mkdir', { path: 'docs' });
  await visit('files.upload', { path, bytes: 'content' });
  expect(await visit('files.download', { path })).toBe('content');
  await visit('files.update', { path, comment: 'read it' });
  await visit('files.alias', { path: 'shortcut', target: path });
  await visit('files.get', { path });
  await visit('files.list');
  await visit('files.link', { path });
  await visit('files.delete', { path });
}

async function tourNews() {
  const { id } = await visit('board.post', { text: 'hello' });
  await visit('board.list');
  await visit('board.delete', { id });
  const path = 'General';
  await visit('news.create', { path });
  await visit('news.list');
  const { number } = await visit('articles.post', { path, title: 'First', text: 'words' });
  await visit('articles.list', { path });
  await visit('articles.get', { path, number });
  await visit('articles.delete', { path, number });
  await visit('news.delete', { path });
  await visit('welcome.update', { agreement: 'Be kind' });
  await visit('welcome.get');
}

async function tourDirectory() {
  const name = 'Attic';
  await visit('servers.create', { name, password: 'server-password', address: '192.0.2.1', port: 5500 });
  await visit('servers.update', { name, online: true });
  await visit('servers.login', { name, password: 'server-password' });
  await visit('servers.rate', { name, rating: 4 });
  await visit('servers.get', { name });
  await visit('servers.list');
  await visit('listings.list');
  await visit('servers.delete', { name });
}

async function tourOperations() {
  const { id } = await visit('tokens.create', { name: 'spare' });
  await visit('tokens.list');
  await visit('tokens.current');
  await visit('tokens.revoke', { id });
  for (const id of ['server.get', 'processes.list', 'endpoints.list', 'events.watch', 'wire.watch']) await visit(id);
  await eventually(() => visit('traffic.list'));
  await visit('audit.list');
}

test('every route checks its token, and answers as described', { timeout: 180_000 }, async () => {
  const streams = { 'events.watch': await watch(stack, '/events', reader), 'wire.watch': await watch(stack, '/wire') };
  for (const tour of [tourPeople, tourRooms, tourFiles, tourNews, tourDirectory, tourOperations]) await tour();
  expect([...visited].sort()).toEqual([...operations.keys()].sort());

  for (const [id, { events, close }] of Object.entries(streams)) {
    const { schema } = operations.get(id).responses[200].content['text/event-stream'];
    for (const event of events) expectToMatch(schema, event, id);
    close();
  }
  const typesIn = ({ events }) => [...new Set(events.map(({ type }) => type))];
  expect(typesIn(streams['wire.watch'])).toEqual(expect.arrayContaining(['opened', 'received', 'sent', 'closed']));
  expect(typesIn(streams['events.watch'])).toEqual(
    expect.arrayContaining([
      'audit',
      'session.opened',
      'session.closed',
      'room.join',
      'room.leave',
      'room.topic',
      'room.message',
    ]),
  );

  const { items } = (await stack.admin('GET', '/audit?limit=1000')).body;
  const changes = [...operations.values()]
    .filter(({ method }) => method !== 'GET')
    .map(({ operationId }) => operationId);
  const actionsOf = (by, fits) =>
    new Set(items.filter((entry) => entry.by === by && fits(entry.status)).map(({ action }) => action));
  expect(actionsOf('root', (status) => status >= 200 && status < 300)).toEqual(new Set([...changes, 'wire.watch']));
  expect(actionsOf('reader', (status) => status === 403)).toEqual(new Set([...changes, 'wire.watch']));
  expect(JSON.stringify(items)).not.toMatch(/-password|pl_/);
});

test('every route has a command name and a summary', () => {
  for (const { operationId, summary, path } of operations.values()) {
    expect(operationId, path).toMatch(/^\w+\.\w+$/);
    expect(summary, path).toEqual(expect.any(String));
  }
});

test('a revoked token is refused at once, and its stream ends', async () => {
  const { id, secret } = (await stack.admin('POST', '/tokens', { name: 'brief' })).body;
  expect((await stack.admin('POST', '/tokens', { name: 'brief' })).status).toBe(409);
  const { ended } = await watch(stack, '/wire', secret);
  await stack.admin('DELETE', `/tokens/${id}`);
  expect((await call('sessions.list', {}, secret)).status).toBe(401);
  await ended;
});

test('a request that is not valid is audited without its body', async () => {
  await stack.admin('POST', '/accounts', { name: 'eve', pasword: 'misspelt' });
  const { items } = (await stack.admin('GET', '/audit?limit=1')).body;
  expect(items).toMatchObject([{ action: 'accounts.create', status: 400 }]);
  expect(items[0].details).toEqual({});
});

test('what cannot be audited is not done', async () => {
  auditLogFull = true;
  const replies = [await stack.admin('POST', '/rooms', { name: 'unseen' }), await stack.admin('GET', '/wire')];
  auditLogFull = false;
  expect(replies.map(({ status }) => status)).toEqual([507, 507]);
  expect((await stack.admin('GET', '/rooms/unseen')).status).toBe(404);
});

test('a stream whose reader falls behind is cut off', async () => {
  const wire = await Wire.connect(stack.port('admin'));
  wire.write(`GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${ADMIN_TOKEN}\r\n\r\n`);
  await wire.through('\r\n\r\n');
  wire.socket.pause();
  const entry = { at: 0, details: { text: 'x'.repeat(500_000) } };
  for (let count = 0; count < 40; count++) stack.runtime.bus.publish(audit.completed, entry);
  await stack.admin('GET', '/server');
  wire.socket.resume();
  expect((await wire.rest()).length).toBeLessThan(40 * 500_000);
});

test.each([
  ['POST', '/tokens', { name: 'ROOT' }, 409],
  ['POST', '/tokens', { name: 'a\0b' }, 400],
  ['DELETE', '/tokens/root', undefined, 404],
  ['GET', '/tokens?cursor=%00', undefined, 200],
  ['GET', '/audit?cursor=x', undefined, 400],
  ['GET', '/processes?cursor=x', undefined, 400],
  ['GET', '/wire?address=nowhere', undefined, 400],
  ['GET', '/wire?session=x', undefined, 404],
  ['DELETE', '/rooms/lobby', undefined, 403],
  ['POST', '/rooms', { name: 'LOBBY' }, 409],
  ['POST', '/rooms/lobby/messages', { text: 'a\0b\ud800' }, 201],
  ['POST', '/rooms/lobby/messages', { text: 'x'.repeat(70_000) }, 413],
  ['DELETE', '/rooms/lobby/occupants/%00', undefined, 404],
  ['POST', '/messages', { to: 'nobody', text: 'x' }, 404],
])('%s %s, case %#', async (method, path, body, status) => {
  expect((await stack.admin(method, path, body)).status).toBe(status);
});
