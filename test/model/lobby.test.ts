// Moving a one-room protocol's public chat to another room.

import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core'] });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

/** `list` is the user list as a client would keep it, from nothing but what it is told. */
async function setUp(denSettings = {}) {
  const [ann, homebody, both, host] = await Promise.all(
    ['ann', 'homebody', 'both', 'host'].map((stem) => edge.guest(uniqueName(stem))),
  );
  const [home, den] = [uniqueName('home'), uniqueName('den')];
  await homebody.session.createRoom(home);
  const denId = await host.session.createRoom(den, denSettings);
  const { password } = denSettings;
  const [homeSeat, denSeat] = [await homebody.join(home), await host.join(den, { password })];
  await both.join(home);
  await both.join(den, { password });

  const client = { list: new Set(), heard: [], topics: [], surprises: [] };
  const stem = ({ user }) => user.name.replace(/\d+$/, '');
  const lobby = await edge.edge.enterLobby(ann.session, home, {
    entered: ({ people }) => people.map((person) => client.list.add(stem(person))),
    arrived: (person) =>
      client.list.has(stem(person)) ? client.surprises.push(person) : client.list.add(stem(person)),
    departed: (person) => client.list.delete(stem(person)) || client.surprises.push(person),
    said: ({ message }) => client.heard.push(message.text),
    topic: ({ text }) => client.topics.push(text),
    told() {},
  });
  const expectList = (...names) => {
    expect(client.list).toEqual(new Set(names));
    expect(lobby.people.map(stem).sort()).toEqual(names.sort());
    expect(client.surprises).toEqual([]);
  };
  return { ann, host, den, denId, homeSeat, denSeat, lobby, client, expectList };
}

test('a move shows the difference between the lists, and then only the new room is heard', async () => {
  const { ann, host, den, denId, homeSeat, denSeat, lobby, client, expectList } = await setUp();
  await host.session.inRoom(denId, 'setTopic', { text: 'Games' });
  await lobby.moveTo(den);
  expectList('ann', 'both', 'host');
  expect(homeSeat.occupants.has(ann.session.user.id)).toBe(false);

  await homeSeat.say('at home');
  await denSeat.say('in the den');
  await lobby.say('hello');
  await eventually(() => expect(host.roomTexts).toEqual(['in the den', 'hello']));
  expect(client.heard).toEqual(['in the den', 'hello']);

  await lobby.moveHome();
  expectList('ann', 'both', 'homebody');
  expect(client.topics).toEqual(['Games', '']);
});

test('a refused move changes nothing', async () => {
  const { den, lobby, expectList } = await setUp({ password: 'sesame' });
  await expect(lobby.moveTo(den, 'wrong')).rejects.toMatchObject({ code: 'bad-credentials' });
  await expect(lobby.moveTo('nowhere')).rejects.toMatchObject({ code: 'not-found' });
  await expect(lobby.moveHome()).rejects.toMatchObject({ code: 'conflict' });
  expectList('ann', 'both', 'homebody');
  await lobby.moveTo(den, 'sesame');
  expectList('ann', 'both', 'host');
});

test('someone who wrote from the other room is not listed twice', async () => {
  const { ann, host, den, lobby, expectList } = await setUp();
  await host.session.tell(ann.session.user, 'come over');
  await eventually(() => expectList('ann', 'both', 'homebody', 'host'));
  await lobby.moveTo(den);
  expectList('ann', 'both', 'host');
});

test.for([
  ['a kick', ({ ann }) => ['setRole', { userId: ann.session.user.id, role: 'none' }], /^You were removed from den/],
  ['the end of the room', () => ['destroy', {}], /has been closed$/],
])('after %s the session is told why, and is back home', async ([, command, notice]) => {
  const scene = await setUp();
  const { ann, host, den, denId, lobby, expectList } = scene;
  await lobby.moveTo(den);
  await host.session.inRoom(denId, ...command(scene));
  await eventually(() => expectList('ann', 'both', 'homebody'));
  expect(ann.notices).toEqual([expect.stringMatching(notice)]);
  expect(ann.closed).toBe(false);
});
