import { randomUUID } from 'node:crypto';
import { withConnection } from '@partyline/db';
import { storage } from '@partyline/model';
import { eventually, ModelEdge, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
beforeAll(async () => {
  stack = await Stack.start({ 'storage.bytesPerUser': 100, 'storage.shelvesPerUser': 2 }, { services: ['core'] });
});
afterAll(() => stack.stop());

const ask = (operation, request) => stack.runtime.bus.request(operation, request);
const settings = { access: 'owner', maxItems: 2, options: {} };
const newShelf = (userId = randomUUID()) => ({ userId, space: 'test', name: 'shelf' });
const put = (ref, id, value = id) => ask(storage.put, { ...ref, id, value, settings });
const values = async (ref) => (await ask(storage.items, ref)).items.map(({ value }) => value);

test('a full shelf drops the item that was written longest ago', async () => {
  const ref = newShelf();
  for (const [id, value] of [
    ['a', '1'],
    ['b', '2'],
    ['a', '3'],
    ['c', '4'],
  ])
    await put(ref, id, value);
  expect(await values(ref)).toEqual(['3', '4']);
});

test('a write beyond a limit is refused, and loses nothing', async () => {
  const ref = newShelf();
  await put(ref, 'a');
  await put(ref, 'b');
  await expect(put(ref, 'c', 'x'.repeat(100))).rejects.toMatchObject({ code: 'full' });
  await expect(put(ref, 'c'.repeat(3000))).rejects.toMatchObject({ code: 'invalid' });
  expect(await values(ref)).toEqual(['a', 'b']);
  const outcomes = await Promise.allSettled(['two', 'three'].map((name) => put({ ...ref, name }, 'a')));
  expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test("a guest's shelves end with the guest", async () => {
  const { session } = await (await ModelEdge.start(stack.runtime)).guest('visitor');
  const ref = newShelf(session.user.id);
  await put(ref, 'a');
  await session.close();
  // Other services hear of a departure only once it is ten seconds old.
  await withConnection(stack.runtime.settings.databaseUrl, (db) =>
    db.query(`update departures set at = at - interval '1 minute'`),
  );
  await eventually(async () => expect(await ask(storage.shelf, ref)).toBeNull());
});
