import { conversations, memberships, readMarks, rooms } from '@partyline/model';
import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({ 'limits.roomsPerSession': 2 }, { services: ['core'] });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

const ask = (operation, request) => stack.runtime.bus.request(operation, request);
const guest = async () => (await edge.guest(uniqueName('guest'))).session;
const conversationsOf = async ({ user }, page = {}) => ask(conversations.list, { userId: user.id, ...page });
const quiet = { entered() {}, changed() {}, left() {} };

function marksOf({ user }) {
  const heard = [];
  stack.runtime.bus.subscribe(readMarks.of(user.id), (mark) => heard.push(mark));
  return heard;
}

test('conversations come latest first, with their last message and what is unread', async () => {
  const [ann, bob, cy] = [await guest(), await guest(), await guest()];
  await bob.tell(ann.user, 'one');
  await cy.tell(ann.user, 'hello');
  await conversationsOf(ann);
  await bob.tell(ann.user, 'two');
  await cy.tell(ann.user, '', { xmpp: 'a receipt' });

  const first = await conversationsOf(ann, { limit: 1 });
  expect(first.items).toMatchObject([{ peer: { id: bob.user.id }, unread: 2, last: { message: { text: 'two' } } }]);
  const second = await conversationsOf(ann, { cursor: first.next });
  expect(second).toMatchObject({
    items: [{ peer: { id: cy.user.id }, unread: 1, last: { message: { text: 'hello' } } }],
    next: null,
  });
});

test("a mark only moves forward, stops at the last message, and is told to the user's sessions", async () => {
  const [ann, bob] = [await guest(), await guest()];
  const heard = marksOf(ann);
  const peerId = bob.user.id;
  const mark = (seq) => ask(conversations.markRead, { userId: ann.user.id, peerId, seq });
  for (const text of ['one', 'two', 'three']) await bob.tell(ann.user, text);
  await mark(2);
  await mark(1);
  expect((await conversationsOf(ann)).items).toMatchObject([{ readSeq: 2, unread: 1 }]);
  await mark(99);
  await bob.tell(ann.user, 'four');
  expect((await conversationsOf(ann)).items).toMatchObject([{ readSeq: 3, unread: 1 }]);
  await eventually(() =>
    expect(heard).toEqual([
      { peerId, seq: 2 },
      { peerId, seq: 3 },
    ]),
  );
});

test('answering counts as having read', async () => {
  const [ann, bob] = [await guest(), await guest()];
  await bob.tell(ann.user, 'question');
  await ann.tell(bob.user, 'answer');
  expect((await conversationsOf(ann)).items).toMatchObject([{ unread: 0 }]);
  expect((await conversationsOf(bob)).items).toMatchObject([{ unread: 1 }]);
});

async function roomWith(owner, member) {
  const roomId = await owner.createRoom(uniqueName('room'));
  const seat = await owner.join({ id: roomId }, quiet);
  const visit = await member.join({ id: roomId }, quiet);
  const adding = ask(memberships.add, { actor: member.user, roomId }).finally(() => visit.leave());
  await adding;
  return { roomId, seat, listed: async () => (await ask(memberships.list, { actor: member.user })).items };
}

test('a room stays on the list after leaving, and counts what is said meanwhile', async () => {
  const [owner, ann] = [await guest(), await guest()];
  const heard = marksOf(ann);
  const { roomId, seat, listed } = await roomWith(owner, ann);
  for (const text of ['one', 'two']) await seat.say(text);
  expect(await listed()).toMatchObject([{ room: { id: roomId }, unread: 2 }]);

  const [{ seq }] = (await ask(rooms.history, { roomId, actor: ann.user })).entries;
  await ask(memberships.markRead, { actor: ann.user, roomId, seq });
  expect(await listed()).toMatchObject([{ readSeq: seq, unread: 1 }]);
  await eventually(() => expect(heard).toEqual([{ roomId, seq }]));

  await ask(memberships.remove, { actor: ann.user, roomId });
  expect(await listed()).toEqual([]);
});

test('a room tells a banned user nothing, and cannot be listed from outside', async () => {
  const [owner, ann] = [await guest(), await guest()];
  const { roomId, seat, listed } = await roomWith(owner, ann);
  await owner.inRoom(roomId, 'setAffiliation', { user: ann.user, affiliation: 'outcast' });
  await seat.say('now that she is gone');
  expect(await listed()).toMatchObject([{ unread: 0 }]);
  await expect(ask(memberships.add, { actor: ann.user, roomId })).rejects.toMatchObject({ code: 'not-in-room' });
});

test('a list holds only so many rooms', async () => {
  const ann = await guest();
  await roomWith(await guest(), ann);
  await roomWith(await guest(), ann);
  await expect(roomWith(await guest(), ann)).rejects.toMatchObject({ code: 'full' });
});
