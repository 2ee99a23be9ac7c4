import { ADMIN_TOKEN, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

const request = (path, options) => fetch(`http://127.0.0.1:${stack.port('admin')}${path}`, options);

async function guest(name) {
  const wire = await Wire.connect(stack.port('linechat'));
  wire.write(`LOGIN ${name}\r\n`);
  expect(await wire.line()).toBe('OK');
  return wire;
}

async function everyPage(path, limit) {
  const pages = [];
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await stack.admin(
      'GET',
      `${path}?limit=${limit}${cursor && `&cursor=${encodeURIComponent(cursor)}`}`,
    );
    pages.push(body.items);
    cursor = body.next;
  }
  return pages;
}

test('health needs no token', async () => {
  expect((await request('/healthz')).status).toBe(200);
  expect(await (await request('/readyz')).json()).toEqual({
    ok: true,
    checks: { bus: true, started: true, database: true, lease: true },
  });
});

test.each([{}, { authorization: 'Bearer wrong' }, { authorization: ADMIN_TOKEN }])(
  '%j is not let in',
  async (headers) => {
    const response = await request('/api/v1/sessions', { headers });
    expect(response.status).toBe(401);
    expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
    expect(await response.json()).toMatchObject({ status: 401, title: 'Unauthorized' });
  },
);

test('an account is made, read, changed and removed', async () => {
  const made = await stack.admin('POST', '/accounts', { name: 'Zoë Ray', password: 'one' });
  expect(made).toMatchObject({ status: 201, body: { name: 'Zoë Ray', role: 'member' } });
  expect((await stack.admin('POST', '/accounts', { name: 'ZOE\u0308 RAY', password: 'two' })).status).toBe(409);
  const path = `/accounts/${encodeURIComponent('zoë ray')}`;
  expect((await stack.admin('GET', path)).body).toEqual(made.body);
  expect((await stack.admin('PATCH', path, { role: 'operator' })).body.role).toBe('operator');
  expect((await stack.admin('DELETE', path)).status).toBe(204);
  expect((await stack.admin('GET', path)).status).toBe(404);
});

test("an operator can give a guest's name to an account, and the guest is told", async () => {
  const name = uniqueName('guest');
  const wire = await guest(name);
  expect((await stack.admin('DELETE', `/accounts/${name}`)).status).toBe(404);
  expect((await stack.admin('POST', '/accounts', { name, password: 'x' })).status).toBe(201);
  expect(String(await wire.rest())).toContain(`The name ${name} now belongs to an account`);
  expect((await stack.admin('GET', `/accounts/${name}`)).body.role).toBe('member');
});

test('accounts are listed in pages', async () => {
  for (const name of ['page-c', 'page-a', 'page-B']) await stack.createAccount(name);
  const names = (await everyPage('/accounts', 2)).flat().map(({ name }) => name);
  expect(names.filter((name) => name.startsWith('page-'))).toEqual(['page-a', 'page-B', 'page-c']);
});

test('a session is listed and disconnected', async () => {
  const name = uniqueName('guest');
  const wire = await guest(name);
  const session = (await everyPage('/sessions', 1)).flat().find((item) => item.name === name);
  expect(session).toMatchObject({ protocol: 'linechat', address: '127.0.0.1' });
  expect((await stack.admin('DELETE', `/sessions/${session.id}`)).status).toBe(204);
  expect(String(await wire.rest())).toBe('ERROR An operator has disconnected you\r\n');
  expect((await stack.admin('GET', '/sessions')).body.items).not.toContainEqual(session);
});

test("a room's history comes oldest first, in pages", async () => {
  const wire = await guest('historian');
  wire.write('PUB one\r\nPUB two\r\nPUB three\r\nLIST\r\n');
  await wire.line();
  const pages = await everyPage('/rooms/lobby/messages', 2);
  expect(pages.map((items) => items.map(({ text }) => text))).toEqual([['one', 'two'], ['three']]);
  expect(pages[1][0]).toEqual({
    seq: pages[0][1].seq + 1,
    id: expect.any(String),
    from: 'historian',
    text: 'three',
    at: expect.stringMatching(/Z$/),
  });
});

test.each([
  ['POST', '/accounts', { name: 'x' }, 400, /password/],
  ['POST', '/accounts', { name: 'x', password: '' }, 400, /cannot be empty/],
  ['POST', '/accounts', { name: 'a\0b', password: 'x' }, 400, /control/],
  ['POST', '/accounts', { name: 'server', password: 'x' }, 400, /reserved/],
  ['GET', '/accounts/%00', undefined, 404, /no such account/],
  ['GET', '/accounts/%ff', undefined, 400, /not a valid url/],
  ['GET', '/accounts?limit=0', undefined, 400, /limit/],
  ['GET', '/sessions?cursor=x', undefined, 400, /cursor/],
  ['DELETE', '/sessions/x', undefined, 404, /no such session/],
  ['GET', '/rooms/nowhere/messages', undefined, 404, /no room called nowhere/],
  ['GET', '/rooms/lobby/messages?cursor=-1', undefined, 400, /cursor/],
  ['GET', '/nothing', undefined, 404, /no route/],
])('%s %s %j is a problem', async (method, path, body, status, detail) => {
  const reply = await stack.admin(method, path, body);
  expect(reply).toMatchObject({ status, body: { status, detail: expect.stringMatching(detail) } });
  expect(reply.headers.get('content-type')).toMatch(/^application\/problem\+json/);
});

test('OpenAPI describes the routes', async () => {
  const { body } = await stack.admin('GET', '/openapi.json');
  expect(body.paths['/api/v1/rooms/{name}/messages'].get.responses).toHaveProperty('200');
});
