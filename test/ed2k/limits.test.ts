import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { withConnection } from '@partyline/db';
import { shares } from '@partyline/model';
import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Ed2kClient, keyword, newHash } from '../clients/ed2k.ts';
import { greet } from './library.ts';

let stack;
beforeAll(async () => {
  const times = { 'ed2k.dialSeconds': 0.05, 'ed2k.idleSeconds': 2 };
  const settings = { ...times, rateLimits: true, 'ed2k.searchesPerMinute': 1, publicHost: '192.0.2.9' };
  stack = await Stack.start(settings, { services: ['core', 'ed2k'] });
});
afterAll(() => stack.stop());

const connect = () => Ed2kClient.connect(stack.port('ed2k'));

test('a port that takes the call and says nothing gives a low ID, and the public host is what we call ourselves', async () => {
  const mute = createServer((socket) => socket.on('error', () => {}).resume());
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  const client = await connect();
  client.sendLogin(mute.address().port);
  expect((await client.expect('e340')).readUInt32LE()).toBeLessThan(2 ** 24);
  expect([...(await client.expect('e341')).subarray(16, 20)]).toEqual([192, 0, 2, 9]);
  mute.close();
});

test('a silent client can still search after an idle peer has been dropped, but not too often', async () => {
  const client = await (await connect()).logIn({ listening: false });
  client.offer({ hash: newHash(), name: 'patience', size: 1 });
  await (await greet(stack.port('ed2k-library'))).wire.rest();
  expect(await client.search(keyword('patience'))).toHaveLength(1);
  expect(await client.search(keyword('patience'))).toEqual([]);
  expect(client.messages.at(-1)).toBe('ERROR: You can search at most 1 times a minute');
});

test('a search that the database does not finish is given up', async () => {
  const client = await (await connect()).logIn({ listening: false });
  await withConnection(stack.runtime.settings.databaseUrl, async (database) => {
    await database.query('begin; lock table offers');
    expect(await client.search(keyword('patience'))).toEqual([]);
  });
  expect(client.messages.at(-1)).toMatch(/^ERROR: That search took too long/);
});

test('what was offered under a lease that is over is cleared away', async () => {
  const { bus } = stack.runtime;
  const [id, network] = [randomUUID(), 'elsewhere'];
  const sharer = { id, network, leaseId: randomUUID(), address: '192.0.2.1', port: 1, reachable: true, maxSharers: 1 };
  const offers = [{ hash: 'h', size: 1, name: 'ghost', complete: true, attributes: {} }];
  const commands = [
    { kind: 'join', input: sharer },
    { kind: 'offer', input: { sharerId: id, offers, maxOffers: 1 } },
  ];
  const [, offered] = await bus.request(shares.commands, { laneId: randomUUID(), number: 1, commands });
  expect(offered.value.held).toBe(1);
  const search = { network, query: { kind: 'words', field: 'name', text: 'ghost' }, limit: 1 };
  await eventually(async () => expect(await bus.request(shares.search, search)).toEqual([]));
});
