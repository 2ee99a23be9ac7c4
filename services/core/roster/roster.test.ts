import { eventually, FaultyTransport, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';

const transport = new FaultyTransport();
let stack;
let edge;
beforeAll(async () => {
  const settings = { 'roster.contacts': 3, 'roster.requests': 2, 'presence.leaseSeconds': 3 };
  stack = await Stack.start(settings, { services: ['core', 'admin'], wrapTransport: transport.wrap });
  edge = await ModelEdge.start(stack.runtime);
});
afterEach(() => {
  transport.fault = () => undefined;
});
afterAll(() => stack.stop());

const refused = (promise, code) => expect(promise).rejects.toMatchObject({ code });

async function follow(user) {
  const contacts = await user.session.contacts();
  const { name } = user.session.user;
  const notices = [];
  const seen = [];
  contacts.onChange(({ notice }) => notice && notices.push(notice.step));
  await contacts.watch(
    ({ session, status }) => session.user.name !== name && seen.push(status?.availability ?? 'gone'),
  );
  return Object.assign(user, { name, contacts, notices, seen });
}

const guest = async (name = uniqueName('guest')) => follow(await edge.guest(name));
const step = (from, to, kind) => from.contacts.subscription(to.name, kind);
const state = (owner, { name }) => owner.contacts.get({ name })?.state;

test('both sides move together through a subscription, and a removal ends it both ways', async () => {
  const [ann, bob] = [await guest(), await guest()];
  await step(ann, bob, 'subscribe');
  await eventually(() => expect(bob.contacts.all).toMatchObject([{ state: 'none+in', listed: false }]));
  await step(bob, ann, 'subscribed');
  await step(ann, bob, 'subscribed');
  expect(ann.contacts.get(bob)).toMatchObject({ state: 'to', preApproved: true });
  await step(bob, ann, 'subscribe');
  await eventually(() => {
    expect(state(ann, bob)).toBe('both');
    expect(state(bob, ann)).toBe('both');
  });
  await ann.contacts.remove({ name: bob.name });
  await eventually(() => expect(bob.notices).toEqual(['subscribe', 'subscribed', 'unsubscribe', 'unsubscribed']));
  expect(state(ann, bob)).toBeUndefined();
  expect(state(bob, ann)).toBe('none');
  expect(ann.notices).toEqual(['subscribed']);
});

test('a session that needs no approval is seen by whoever lists its name', async () => {
  const ann = await guest();
  const name = uniqueName('later');
  await ann.contacts.put({ name });
  const { session } = await edge.guest(name);
  await session.setStatus({ availability: 'away' });
  await session.rename(uniqueName('other'));
  await eventually(() => expect(ann.seen).toEqual(['online', 'away', 'gone']));
});

test("the next holder of a guest's name inherits no subscription", async () => {
  const [ann, first] = [await guest(), await guest()];
  await step(ann, first, 'subscribed');
  await step(first, ann, 'subscribe');
  await first.session.close();
  const second = await guest(first.name);
  await step(second, ann, 'subscribe');
  expect(state(second, ann)).toBe('none+out');
});

test('a block stops messages both ways, signals, requests and presence, until it is lifted', async () => {
  const name = uniqueName('ann');
  await stack.createAccount(name);
  const [ann, bob, cat] = [await follow(await edge.account(name)), await guest(), await guest()];
  const elsewhere = await edge.account(name);
  const signalled = [];
  elsewhere.session.onSignal(({ from }) => signalled.push(from.name));
  await bob.contacts.put({ name });

  await ann.contacts.block([{ name: bob.name }]);
  await refused(bob.session.tell({ name }, 'hello'), 'unreachable');
  await refused(elsewhere.session.tell({ name: bob.name }, 'hello'), 'forbidden');
  await step(bob, ann, 'subscribe');
  for (const { session } of [bob, cat]) session.signal(ann.session.user.id, { kind: 'typing', state: 'typing' });
  await eventually(() => {
    expect(signalled).toEqual([cat.name]);
    expect(bob.seen).toEqual(['online', 'online', 'gone', 'gone']);
  });

  await ann.contacts.block([{ name: bob.name }], false);
  await bob.session.tell({ name }, 'hello');
  await eventually(() => expect(bob.seen.slice(4)).toEqual(['online', 'online']));
  expect(ann.notices).toEqual([]);
});

test('messages between users who block nobody do not involve the roster', async () => {
  const [ann, bob] = [await guest(), await guest()];
  transport.fault = (subject) => (subject.includes('roster') ? 'lose' : undefined);
  await expect(ann.session.tell({ name: bob.name }, 'hello')).resolves.toEqual({ sentSeq: 1, receivedSeq: 1 });
});

test('lost events are made good', async () => {
  const [ann, bob] = [await guest(), await guest()];
  await ann.contacts.put({ name: bob.name });
  await eventually(() => expect(ann.seen).toEqual(['online']));
  transport.fault = (subject) => (/roster\.events|presence\.name/.test(subject) ? 'lose' : undefined);
  await step(bob, ann, 'subscribe');
  await bob.session.setStatus({ availability: 'busy' });
  await eventually(() => {
    expect(ann.notices).toEqual(['subscribe']);
    expect(ann.seen).toEqual(['online', 'busy']);
  });
});

test('contacts, requests and entries have limits', async () => {
  const [ann, ...others] = await Promise.all([guest(), guest(), guest(), guest()]);
  await refused(ann.contacts.put({ name: 'x' }, { label: 'x'.repeat(9000) }), 'too-large');
  for (const { name } of others) await ann.contacts.put({ name });
  await refused(ann.contacts.put({ outside: 'a@example.org' }), 'full');
  for (const other of others.slice(1)) await step(other, ann, 'subscribe');
  await refused(step(others[0], ann, 'subscribe'), 'full');
});
