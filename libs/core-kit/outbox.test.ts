// The chaos test strikes the outbox with crashes and outages. These cases are about its ordinary rules.

import { catalog } from '@partyline/cli';
import { Refusal } from '@partyline/model';
import { loadSettings, Runtime } from '@partyline/runtime';
import { eventually, MIGRATED, scratchDatabase, scratchFolder, testEnvironment } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Core } from './core.ts';
import { Outbox } from './outbox.ts';

let core;
beforeAll(async () => {
  const environment = testEnvironment({
    data: scratchFolder(),
    databaseUrl: await scratchDatabase(MIGRATED),
    logLevel: 'silent',
  });
  core = await Core.start(await Runtime.start(loadSettings(catalog, [], environment).general));
});
afterAll(() => core.runtime.stop());

function open(queue, deliver) {
  const outbox = new Outbox(core, queue, { deliver, claimMs: 30_000, maxRetryMs: 100 });
  return {
    outbox,
    add: (destination, payload) =>
      core.db.transaction(async (transaction) => outbox.add(transaction, destination, payload)),
  };
}

test('an entry exists only if its transaction commits, and nothing is left after delivery', async () => {
  const delivered = [];
  const { outbox, add } = open('commits', async ({ payload }) => delivered.push(payload));
  const failing = core.db.transaction(async (transaction) => {
    outbox.add(transaction, 'there', 'rolled back');
    throw new Error('no');
  });
  await expect(failing).rejects.toThrow('no');
  await add('there', 'committed');
  await eventually(async () =>
    expect(await core.db.sql`select from outbox_destinations where queue = 'commits'`).toEqual([]),
  );
  expect(delivered).toEqual(['committed']);
  expect(await core.db.sql`select from outbox_entries where queue = 'commits'`).toEqual([]);
});

test('a destination that is down holds back its own entries, in order, and no others', async () => {
  const [tries, delivered] = [[], []];
  let down = true;
  const { add } = open('outages', async (entry) => {
    if (entry.destination === 'far' && down) throw tries.push(entry) && new Refusal('unavailable', 'It is down');
    delivered.push(entry.payload);
  });
  await add('far', 'far 1');
  await add('far', 'far 2');
  await add('near', 'near 1');
  await eventually(() => expect(tries.length).toBeGreaterThan(1));
  expect(delivered).toEqual(['near 1']);
  expect(tries.at(-1), 'a repeat has the same id and the same time').toEqual(tries[0]);
  down = false;
  await eventually(() => expect(delivered).toEqual(['near 1', 'far 1', 'far 2']));
});

test('two consumers never deliver to one destination at once', async () => {
  const delivered = [];
  const deliver = async ({ payload }) => delivered.push(payload);
  const consumers = [open('shared', deliver), open('shared', deliver)];
  const numbers = Array.from({ length: 20 }, (_, index) => index);
  for (const number of numbers) await consumers[0].add('there', number);
  await Promise.all(consumers.map(({ outbox }) => outbox.flush('there')));
  await eventually(() => expect(delivered).toEqual(numbers));
});
