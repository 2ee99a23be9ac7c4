import { Lane } from '@partyline/bus';
import { Database } from '@partyline/db';
import { inbox } from '@partyline/model';
import { ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { dropInboxes } from './departures.ts';

let stack;
let edge;
let db;

beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core'] });
  edge = await ModelEdge.start(stack.runtime);
  db = new Database(stack.runtime.settings.databaseUrl, { value: 0 });
});
afterAll(async () => {
  await db.close();
  await stack.stop();
});

const guest = async () => (await edge.guest(uniqueName('guest'))).session;
const historyOf = async ({ user }, query = {}) =>
  (await stack.runtime.bus.request(inbox.history, { userId: user.id, ...query })).entries.map(
    ({ seq, direction, message }) => `${seq} ${direction} ${message.text}`,
  );

test('a log holds what was sent and what was received, in one order', async () => {
  const [ann, bob] = [await guest(), await guest()];
  await Promise.all([ann.tell(bob.user, 'a'), bob.tell(ann.user, 'b'), ann.tell(ann.user, 'c')]);
  expect(await historyOf(ann)).toEqual(['1 sent a', '2 received b', '3 sent c', '4 received c']);
  expect(await historyOf(ann, { newest: true, limit: 3 })).toEqual(['2 received b', '3 sent c', '4 received c']);
  expect(await historyOf(ann, { peerId: bob.user.id })).toEqual(['1 sent a', '2 received b']);
  expect(await historyOf(bob)).toEqual(['1 received a', '2 sent b']);
});

test('a delivery counts once, whether few messages wait or many', async () => {
  const [ann, bob] = [await guest(), await guest()];
  const userId = bob.user.id;
  const { bus } = stack.runtime;
  await Promise.all(Array.from({ length: 40 }, () => ann.tell(bob.user, 'early')));
  for (const text of ['late', 'later']) await ann.tell(bob.user, text);

  const lane = new Lane(bus, inbox.commands);
  const mark = () => Promise.all([3, 41, 3, 41].map((seq) => lane.send('markDelivered', { userId, seq })));
  await mark().then(mark);
  expect(await lane.send('open', { userId })).toEqual({ head: 42, waiting: 40 });
  const waiting = await bus.request(inbox.waiting, { userId, after: 1, through: 42 });
  expect(waiting.map(({ seq }) => seq)).toEqual([2, ...Array.from({ length: 37 }, (_, index) => index + 4), 42]);
});

test('a message outlasts one of its two parties, and goes with the other', async () => {
  const [ann, bob, cy] = [await guest(), await guest(), await guest()];
  const ids = [ann, bob, cy].map(({ user }) => user.id);
  await Promise.all([
    ann.tell(bob.user, 'a'),
    bob.tell(ann.user, 'b'),
    ann.tell(ann.user, 'c'),
    cy.tell(bob.user, 'd'),
  ]);
  const stored = async () => (await db.sql`select from direct_messages where from_id = any(${ids})`).length;

  for (const _repeat of [1, 2]) await dropInboxes(db.sql, ids.slice(0, 1));
  expect(await historyOf(bob)).toEqual(['1 received a', '2 sent b', '3 received d']);
  expect(await stored()).toBe(3);
  await dropInboxes(db.sql, ids.slice(1));
  expect(await stored()).toBe(0);
});
