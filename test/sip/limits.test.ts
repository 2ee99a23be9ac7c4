import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Phone } from '../clients/sip-raw.ts';

let stack;
let ann;
beforeAll(async () => {
  const limits = { rateLimits: true, 'limits.connectionsPerAddress': 2, 'limits.frameBytes': 2048 };
  stack = await Stack.start({ ...limits, 'sip.retransmitMs': 10 });
  ann = await Phone.signUp(stack, 'ann');
});
afterAll(() => stack.stop());

test('a client that falls silent is signed out, and its message waits', async () => {
  const bob = await Phone.signUp(stack, 'bob');
  bob.answer = () => undefined;
  await ann.tell('bob', 'are you there');
  await eventually(async () =>
    expect((await stack.admin('GET', '/sessions')).body.items).toMatchObject([{ name: 'ann' }]),
  );

  expect((await (await Phone.connect(stack, 'bob')).register()).header('Warning')).toContain('At most 2 clients');
  const again = await Phone.connect(stack, 'bob', { tcp: true });
  await again.register();
  await again.next(/are you there$/);
});

test('a datagram that is too large, cut short or not SIP harms nothing', async () => {
  ann.send('\0\x01\0\0');
  expect((await ann.tell('ann', 'x'.repeat(2048))).status).toBe(413);
  expect((await ann.request('MESSAGE', ann.uri, { 'Content-Length': 9 }, 'cut')).status).toBe(400);
  expect((await ann.register(5)).header('Min-Expires')).toBe('30');
  expect((await ann.register()).status).toBe(200);
});
