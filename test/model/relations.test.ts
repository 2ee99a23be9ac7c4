// Replies, edits, retractions and reactions, in the shared model and as plain text on a protocol that lacks them.

import { withConnection } from '@partyline/db';
import { inbox, rooms } from '@partyline/model';
import { eventually, ModelEdge, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core', 'admin', 'linechat'] });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

const ask = (operation, request) => stack.runtime.bus.request(operation, request);
const guest = (name = uniqueName('guest')) => edge.guest(name);
const refused = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const relation = (kind, reference, more = {}) => ({ relation: { kind, to: { reference }, ...more } });

async function rowsHolding(text) {
  const { rows } = await withConnection(stack.runtime.settings.databaseUrl, (client) =>
    client.query(
      'select from room_events e where strpos(e::text, $1) > 0 union all select from direct_messages m where strpos(m::text, $1) > 0',
      [text],
    ),
  );
  return rows.length;
}

async function inRoom() {
  const [owner, annUser, bobUser] = [await guest(), await guest(), await guest()];
  const name = uniqueName('room');
  const roomId = await owner.session.createRoom(name);
  const speakerFor = async (user) => {
    const seat = await user.join(name);
    return (text, details) => seat.say(text, undefined, undefined, details);
  };
  const read = async () => (await ask(rooms.history, { roomId, actor: owner.session.user })).entries;
  const moderator = await speakerFor(owner);
  return {
    moderator,
    ann: await speakerFor(annUser),
    bob: await speakerFor(bobUser),
    annUser,
    bobUser,
    read,
    speakerFor,
  };
}

async function inPrivate() {
  const [annUser, bobUser] = [await guest(), await guest()];
  const writer = (from, to) => (text, details) => from.session.tell(to.session.user, text, undefined, details);
  const read = async () =>
    (await ask(inbox.history, { userId: bobUser.session.user.id })).entries.map(({ message }) => message);
  return { ann: writer(annUser, bobUser), bob: writer(bobUser, annUser), annUser, bobUser, read };
}

describe.for([
  ['in a room', inRoom],
  ['between two people', inPrivate],
])('%s', ([, setUp]) => {
  test('a reply is stamped with its target, even in the same batch', async () => {
    const { ann, bob, annUser, read } = await setUp();
    await Promise.all([ann('lunch?', { reference: 'a' }), bob('yes', relation('reply', 'a'))]);
    const [question, answer] = await read();
    expect(answer.relation.target).toMatchObject({
      id: question.id,
      reference: 'a',
      from: { id: annUser.session.user.id },
      excerpt: 'lunch?',
    });
  });

  test('a reference to an edit means the original, and the excerpt is of the latest text', async () => {
    const { ann, bob, read } = await setUp();
    await ann('lnuch?', { reference: 'a' });
    await ann('lunch?', { reference: 'b', ...relation('edit', 'a') });
    await bob('', relation('react', 'b', { emojis: ['👍', '👍'] }));
    const [original, , reaction] = await read();
    expect(reaction.relation).toMatchObject({ emojis: ['👍'], target: { id: original.id, excerpt: 'lunch?' } });
  });

  test('only the author edits or retracts', async () => {
    const { ann, bob } = await setUp();
    await ann('mine', { reference: 'a' });
    await refused(bob('yours', relation('edit', 'a')), 'forbidden');
    await refused(bob('', relation('retract', 'a')), 'forbidden');
  });

  test('a retraction leaves the text in no row: not the message, its edits, or excerpts', async () => {
    const { ann, bob } = await setUp();
    const secret = uniqueName('indiscretion');
    await ann(secret, { reference: 'a' });
    await ann(`${secret}!`, relation('edit', 'a'));
    await bob('oh', relation('reply', 'a'));
    expect(await rowsHolding(secret)).toBe(3);
    await ann('', relation('retract', 'a'));
    expect(await rowsHolding(secret)).toBe(0);
    await refused(ann('again', relation('edit', 'a')), 'not-found');
  });

  test.for([[{ reference: 'nothing' }], [{ reference: 'n\0l' }], [{ id: 'no uuid' }], [{ seq: 1e300 }], [{ seq: 1 }]])(
    'a reference that leads nowhere, %j, refuses an edit and leaves a reply as plain words',
    async ([to]) => {
      const { ann, read } = await setUp();
      await refused(ann('x', { relation: { kind: 'edit', to } }), 'not-found');
      await ann('plain', { relation: { kind: 'reply', to, target: { excerpt: 'forged' } } });
      const [message] = await read();
      expect(message.text).toBe('plain');
      expect(message.relation).toBeUndefined();
    },
  );

  test.for([[['spam']], [['1']], [['']]])('a reaction of %j is refused', async ([emojis]) => {
    const { ann } = await setUp();
    await ann('hello', { reference: 'a' });
    await refused(ann('', relation('react', 'a', { emojis })), 'invalid');
  });
});

test("a moderator retracts anyone's message, but edits none", async () => {
  const { moderator, ann, read } = await inRoom();
  await ann('spam', { reference: 'a' });
  await refused(moderator('ham', relation('edit', 'a')), 'forbidden');
  await moderator('', relation('retract', 'a'));
  expect(await read()).toMatchObject([{ relation: { kind: 'retract' } }]);
});

test("a later holder of a guest's name is not the author", async () => {
  const { ann, annUser, speakerFor } = await inRoom();
  await ann('mine', { reference: 'a' });
  await annUser.session.close();
  const namesake = await speakerFor(await guest(annUser.session.user.name));
  await refused(namesake('not yours', relation('edit', 'a')), 'forbidden');
});

test('a direct message cannot refer to one of another conversation', async () => {
  const { ann, annUser } = await inPrivate();
  const cy = await guest();
  const { sentSeq } = await ann('for bob only');
  const reaction = { relation: { kind: 'react', to: { seq: sentSeq }, emojis: ['👍'] } };
  await refused(annUser.session.tell(cy.session.user, '', undefined, reaction), 'not-found');
});

test('a retracted message stops waiting', async () => {
  const { ann, bobUser } = await inPrivate();
  await ann('oops', { reference: 'a' });
  await ann('', relation('retract', 'a'));
  const waiting = await ask(inbox.waiting, { userId: bobUser.session.user.id, after: 0, through: 2 });
  expect(waiting).toMatchObject([{ message: { relation: { kind: 'retract' } } }]);
});

test('a protocol without relations gets each as a line of text', async () => {
  const ann = await guest('ann');
  const seat = await ann.join('lobby');
  const wire = await Wire.connect(stack.port('linechat'));
  wire.write('LOGIN reader\n');
  await eventually(() => expect(seat.occupants.size).toBe(2));
  const say = (text, details) => seat.say(text, undefined, undefined, details);
  await say('lnuch?', { reference: 'a' });
  await say('lunch?', relation('edit', 'a'));
  await say('at one', relation('reply', 'a'));
  await say('', relation('react', 'a', { emojis: ['🍕'] }));
  await say('', relation('react', 'a', { emojis: [] }));
  await say('', relation('retract', 'a'));
  const heard = [];
  while (!heard.at(-1)?.includes('removed')) heard.push(await wire.line());
  expect(heard.slice(-5).map((line) => line.replace(/^.*?ann:? /, ''))).toEqual([
    'lnuch?',
    '(edited) lunch?',
    '(re "lunch?") at one',
    '/me reacted with 🍕 to "lunch?"',
    '/me removed a message',
  ]);
  wire.close();
});
