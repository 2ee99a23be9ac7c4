import { rooms } from '@partyline/model';
import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({ 'room.persistentPerUser': 2 }, { services: ['core', 'admin'] });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

const refused = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const ask = (operation, request) => stack.runtime.bus.request(operation, request);

/** A room with its owner in it, and two guests outside. */
async function setUp(settings = {}) {
  const [owner, ann, bob] = await Promise.all(['owner', 'ann', 'bob'].map((stem) => edge.guest(uniqueName(stem))));
  const name = uniqueName('room');
  const roomId = await owner.session.createRoom(name, settings);
  const seat = await owner.join(name, { password: settings.password });
  const act = (actor, kind, input) => actor.session.inRoom(roomId, kind, input);
  const affiliate = (actor, target, affiliation) =>
    act(actor, 'setAffiliation', { user: target.session.user, affiliation });
  const setRole = (actor, target, role) =>
    act(actor, 'setRole', { userId: target.session.user.id, role, reason: 'because' });
  const history = (actor) => ask(rooms.history, { roomId, actor: actor.session.user });
  return { owner, ann, bob, name, roomId, seat, act, affiliate, setRole, history };
}

test('a user keeps only so many persistent rooms, and being made an owner uses none up', async () => {
  const kept = { config: { persistent: true } };
  const { owner, ann, act, affiliate } = await setUp();
  const keep = (user) => user.session.createRoom(uniqueName('kept'), kept);
  const [first] = [await keep(owner), await keep(owner)];
  await refused(keep(owner), 'full');
  await refused(act(owner, 'configure', kept), 'full');
  await owner.session.inRoom(first, 'configure', { config: { persistent: true, title: 'Still here' } });
  await owner.session.inRoom(first, 'destroy', {});
  await act(owner, 'configure', kept);
  await affiliate(owner, ann, 'owner');
  await Promise.all([keep(ann), keep(ann)]);
  await act(ann, 'configure', { config: { persistent: false } });
  await keep(owner);
});

test('an account on two sessions is one occupant, until both have left', async () => {
  const { owner, name, seat } = await setUp();
  const account = uniqueName('twice');
  await stack.createAccount(account);
  const [first, second] = [await edge.account(account), await edge.account(account)];
  await first.join(name, { status: { availability: 'online', native: { a: '1' } } });
  await second.join(name, { status: { availability: 'online', native: { b: '2' } } });
  expect(seat.occupants.get(first.session.user.id).status.native).toEqual({ a: '1', b: '2' });
  await first.session.close();
  expect(seat.occupants.size).toBe(2);
  await second.session.close();
  expect(seat.occupants.size).toBe(1);
  expect(owner.events.slice(1).map((event) => [event.kind, event.first ?? event.last])).toEqual([
    ['join', true],
    ['update', undefined],
    ['join', false],
    ['leave', false],
    ['leave', true],
  ]);
});

test("a nick cannot be another user's name, or in use", async () => {
  const { ann, bob, name, seat } = await setUp();
  await refused(ann.join(name, { nick: bob.session.user.name }), 'conflict');
  await ann.join(name, { nick: 'Captain' });
  await refused(bob.join(name, { nick: 'CAPTAIN' }), 'conflict');
  const namesake = await edge.guest('captain');
  await namesake.join(name);
  expect(seat.occupants.get(namesake.session.user.id).nick).toBe('captain2');
});

test('a password guards entry and history', async () => {
  const { ann, name, history, roomId } = await setUp({ password: 'sesame' });
  await refused(ann.join(name), 'bad-credentials');
  await refused(ann.join(name, { password: 'Sesame' }), 'bad-credentials');
  await refused(history(ann), 'forbidden');
  await refused(ask(rooms.password, { roomId, actor: ann.session.user }), 'forbidden');
  await (await ann.join(name, { password: 'sesame' })).say('in');
  expect((await history(ann)).entries).toMatchObject([{ text: 'in' }]);
});

test('a limit holds, except for admins', async () => {
  const { owner, ann, name, affiliate } = await setUp({ config: { limit: 1 } });
  await refused(ann.join(name), 'full');
  await affiliate(owner, ann, 'admin');
  expect((await ann.join(name)).occupants.size).toBe(2);
});

test('a members-only room admits the invited, and puts out the rest', async () => {
  const { owner, ann, bob, name, act } = await setUp();
  await ann.join(name);
  await act(owner, 'configure', { config: { membersOnly: true } });
  expect(ann.events.at(-1)).toMatchObject({ kind: 'leave', cause: 'closed-out' });
  await refused(ann.join(name), 'members-only');
  await act(owner, 'invite', { user: ann.session.user });
  await ann.join(name);
  await refused(act(ann, 'invite', { user: bob.session.user }), 'forbidden');
});

test('in a moderated room a visitor needs voice', async () => {
  const { owner, ann, name, setRole, act } = await setUp({ config: { moderated: true } });
  const seat = await ann.join(name);
  await refused(seat.say('hello?'), 'forbidden');
  await setRole(owner, ann, 'participant');
  await seat.say('hello');
  await refused(act(ann, 'setTopic', { text: 'mine' }), 'forbidden');
  await act(owner, 'setTopic', { text: 'ours' });
  expect([owner.roomTexts, seat.room.topic.text]).toEqual([['hello'], 'ours']);
});

test('kicks and bans go down the ranks only', async () => {
  const { owner, ann, bob, name, affiliate, setRole, history } = await setUp();
  const [, bobSeat] = [await ann.join(name), await bob.join(name)];
  await refused(setRole(ann, bob, 'none'), 'forbidden');
  await refused(affiliate(ann, ann, 'admin'), 'forbidden');
  await affiliate(owner, ann, 'admin');
  await refused(setRole(ann, owner, 'none'), 'outranked');
  await refused(affiliate(ann, owner, 'outcast'), 'outranked');
  await refused(affiliate(ann, bob, 'admin'), 'forbidden');
  await refused(affiliate(owner, owner, 'member'), 'conflict');

  await setRole(ann, bob, 'none');
  expect(bob.events.at(-1)).toMatchObject({
    kind: 'leave',
    cause: 'kicked',
    by: ann.session.user.name,
    reason: 'because',
  });
  await refused(bobSeat.say('still here?'), 'not-in-room');
  await bob.join(name);
  await affiliate(ann, bob, 'outcast');
  await refused(bob.join(name), 'banned');
  await refused(history(bob), 'forbidden');
});

test('only an owner configures or destroys, and the lobby stays', async () => {
  const { owner, ann, name, act } = await setUp();
  await ann.join(name);
  await refused(act(ann, 'configure', { name: 'mine' }), 'forbidden');
  await refused(act(ann, 'destroy', {}), 'forbidden');
  await refused(act(owner, 'configure', { name: 'Lobby' }), 'conflict');
  await act(owner, 'destroy', { reason: 'done' });
  expect(ann.events.at(-1)).toMatchObject({ kind: 'destroy', reason: 'done' });
  await refused(ann.join(name), 'not-found');

  await stack.createAccount('chief', { role: 'operator' });
  const chief = await edge.account('chief');
  const { id } = await ask(rooms.find, { name: 'lobby' });
  await refused(chief.session.inRoom(id, 'destroy', {}), 'forbidden');
  await refused(chief.session.inRoom(id, 'configure', { name: 'hall' }), 'forbidden');
});

test.each([true, false])('a room with persistent %s, once empty', async (persistent) => {
  const { name, seat } = await setUp({ config: { persistent } });
  await seat.leave();
  await eventually(async () => expect((await ask(rooms.find, { name })) !== null).toBe(persistent));
});

test('hidden and locked rooms are not listed', async () => {
  const [open, hidden, locked] = await Promise.all(
    [{}, { hidden: true }, { locked: true }].map((config) => setUp({ config })),
  );
  const names = (await ask(rooms.list, {})).items.map(({ name }) => name);
  expect([open, hidden, locked].map(({ name }) => names.includes(name))).toEqual([true, false, false]);
  await refused(locked.ann.join(locked.name), 'locked');
});

test('what is said while a crowd enters does not wait for all of it', async () => {
  const { owner, name, seat } = await setUp();
  const crowd = await Promise.all(Array.from({ length: 100 }, () => edge.guest(uniqueName('crowd'))));
  const joins = crowd.map((user) => user.join(name));
  await Promise.race(joins);
  await Promise.all([seat.say('hello'), ...joins]);
  const kinds = owner.events.map(({ kind }) => kind);
  expect(kinds.indexOf('message')).toBeGreaterThan(0);
  expect(kinds.indexOf('message')).toBeLessThan(kinds.lastIndexOf('join') - 40);
});
