import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { roster } from '@partyline/model';
import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

// A command takes about a dozen statements. The rest allows for the core's timers, which the metric counts too.
const FEW_STATEMENTS = 100;

let stack;
let lane;
beforeAll(async () => {
  stack = await Stack.start({ 'presence.leaseSeconds': 600 }, { services: ['core'] });
  lane = new Lane(stack.runtime.bus, roster.commands);
});
afterAll(() => stack.stop());

const newUser = () => ({ id: randomUUID(), name: uniqueName('user'), role: 'member' });
const read = ({ id }) => stack.runtime.bus.request(roster.read, { userId: id });
const numbersFrom = (first, length) => Array.from({ length }, (_, index) => first + index);

function eventsOf({ id }) {
  const events = [];
  stack.runtime.bus.subscribe(roster.events(id), (some) => events.push(...some));
  return events;
}

async function statementsFor(kind, input) {
  const meter = stack.runtime.metrics.meter('database_statements_total');
  const before = meter.value;
  await lane.send(kind, input);
  expect(meter.value).toBeGreaterThan(before);
  return meter.value - before;
}

test('blocking and unblocking 1,000 addresses takes few statements, and gives one event for each', async () => {
  const owner = newUser();
  const events = eventsOf(owner);
  const addresses = numbersFrom(0, 1000).map((number) => ({ outside: `"${number}\\\0@example.org` }));

  expect(await statementsFor('block', { owner, addresses, blocked: true })).toBeLessThan(FEW_STATEMENTS);
  await eventually(() => expect(events.map(({ contact }) => contact.address)).toEqual(addresses));
  expect((await read(owner)).contacts).toHaveLength(1000);

  const half = addresses.slice(0, 500);
  expect(await statementsFor('block', { owner, addresses: half, blocked: false })).toBeLessThan(FEW_STATEMENTS);
  expect(await statementsFor('unblockAll', { owner })).toBeLessThan(FEW_STATEMENTS);
  await eventually(() => expect(events.map(({ seq }) => seq)).toEqual(numbersFrom(1, 2000)));
  expect(events.filter(({ wholesale }) => wholesale).map(({ seq }) => seq)).toEqual(numbersFrom(1501, 500));
  expect(await read(owner)).toEqual({ head: 2000, lastRemoval: 0, contacts: [], more: false });
});

test('blocking everyone takes few statements, however many users list the blocker', async () => {
  const owner = newUser();
  const followers = Array.from({ length: 100 }, newUser);
  await Promise.all(followers.map((each) => lane.send('put', { owner: each, address: { name: owner.name } })));

  const everyone = { owner, addresses: [{ everyone: true }], blocked: true };
  expect(await statementsFor('block', everyone)).toBeLessThan(FEW_STATEMENTS);
  for (const page of await Promise.all(followers.map(read))) {
    expect(page).toMatchObject({ head: 2, contacts: [{ listed: true, version: 1, blockedBy: owner.id }] });
  }

  expect(await statementsFor('unblockAll', { owner })).toBeLessThan(FEW_STATEMENTS);
  for (const { head, contacts } of await Promise.all(followers.map(read))) {
    expect(head).toBe(3);
    expect(contacts[0]).not.toHaveProperty('blockedBy');
  }
});

test('a block and its end leave a listed contact and the number of the last removal as they were', async () => {
  const owner = newUser();
  const [kept, removed] = [{ outside: 'kept@example.org' }, { outside: 'removed@example.org' }];
  await lane.send('put', { owner, address: kept, label: 'Kept' });
  await lane.send('put', { owner, address: removed });
  await lane.send('remove', { owner, address: removed });
  const before = await read(owner);
  expect(before.lastRemoval).toBe(3);

  await lane.send('block', { owner, addresses: [removed, kept, kept], blocked: true });
  await lane.send('unblockAll', { owner });
  expect(await read(owner)).toEqual({ ...before, head: 7 });
});
