import { directory, THIS_SERVER } from '@partyline/model';
import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
beforeAll(async () => {
  const settings = { rateLimits: true, 'tracker.servers': 3, 'tracker.serversPerAddress': 2 };
  stack = await Stack.start(settings, { services: ['core'] });
});
afterAll(() => stack.stop());

const server = { address: '192.0.2.1', port: 1, name: 'one', description: '', userCount: 0, lifetimeMs: 60_000 };
const register = (network, changes = {}) =>
  stack.runtime.bus.request(directory.register, { ...server, network, ...changes });
const heartbeat = (listing, changes = {}) =>
  stack.runtime.bus.request(directory.heartbeat, { ...listing, lifetimeMs: 60_000, ...changes });
const list = (network, page = {}) => stack.runtime.bus.request(directory.list, { network, ...page });

test('registering again replaces a listing and keeps its number', async () => {
  const { number } = await register('again');
  await register('again', { name: 'two\0', payload: '\0x' });
  await register('elsewhere');
  expect((await list('again')).items).toMatchObject([{ number, name: 'two', payload: '\0x' }]);
});

test('a heartbeat counts only from the registered address, and only in time', async () => {
  const listing = await register('beat');
  expect(await heartbeat(listing, { address: '192.0.2.2' })).toBe(false);
  expect(await heartbeat(listing, { userCount: 7 })).toBe(true);
  expect((await list('beat')).items).toMatchObject([{ userCount: 7 }]);
  await heartbeat(listing, { lifetimeMs: 1 });
  await eventually(async () => expect((await list('beat')).items).toEqual([]));
  expect(await heartbeat(listing)).toBe(false);
});

test('the caps hold for registrations that come at once, but not against our own port', async () => {
  const outcomes = await Promise.allSettled([1, 2, 3].map((port) => register('caps', { port })));
  expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['rate-limited']);
  await register('caps', { address: '192.0.2.2' });
  await expect(register('caps', { address: '192.0.2.3' })).rejects.toMatchObject({ code: 'full' });
  await register('caps', { address: THIS_SERVER });

  const first = await list('caps', { limit: 3 });
  const second = await list('caps', { cursor: first.next });
  expect(new Set([...first.items, ...second.items].map(({ number }) => number)).size).toBe(4);
  expect(second.next).toBeNull();
});

test('an IPv6 /64 is one address', async () => {
  await register('six', { address: '2001:db8::1' });
  await register('six', { address: '2001:db8::2%eth0' });
  await expect(register('six', { address: '2001:db8::3' })).rejects.toMatchObject({ code: 'rate-limited' });
  await register('six', { address: '2001:db8:0:1::1' });
});
