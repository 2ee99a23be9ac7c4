// Faults that users of bridges and other servers have reported, where no protocol's own tests cover them.

import { Cluster, Deployment, eventually, PASSWORD, spawnServer, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { protocols } from './clients/index.ts';
import { linechat } from './clients/linechat.ts';
import { tryPassword } from './clients/logins.ts';
import { RawXmpp } from './clients/xmpp-raw.ts';

let cluster;

beforeAll(async () => {
  cluster = await Cluster.start({ 'chat4200.frameGapMs': 0 });
});
afterAll(() => cluster.stop());

test('in a room that spans every protocol and two edge processes, everyone gets one copy of each line', async () => {
  const users = [];
  for (const { connect, echoes } of protocols) {
    users.push({ echoes, client: await connect(cluster, uniqueName('user'), users.length) });
  }
  const inRoom = users.filter(({ client }) => client.say);
  for (const { client } of inRoom) await client.say('once');
  const speakers = (client) =>
    client.heard
      .filter(({ text }) => text === 'once')
      .map(({ from }) => from)
      .sort();
  const expectOneCopy = () => {
    for (const { client, echoes } of inRoom) {
      const others = inRoom.filter((user) => echoes || user.client !== client);
      expect(speakers(client)).toEqual(others.map((user) => user.client.name).sort());
    }
  };
  await eventually(expectOneCopy);
  // A copy that was relayed back would come before this.
  await cluster.admin('POST', '/rooms/lobby/messages', { text: 'last' });
  await eventually(() =>
    expect(inRoom.filter(({ client }) => !client.heard.some(({ text }) => text === 'last'))).toEqual([]),
  );
  expectOneCopy();
  await Promise.all(users.map(({ client }) => client.close()));
});

test('messages to the user of an edge that is down, and a ban, outlast a restart of every process', async () => {
  await RawXmpp.signUp(cluster, 'bob', { replica: 1 });
  await cluster.createAccount('troll');
  await cluster.admin('POST', '/bans', { name: 'troll', reason: 'Спам' });
  await cluster.edgeProcesses[1].child.stop();
  const ann = await linechat.connect(cluster, 'ann', 0);
  for (const text of ['one', 'two', 'three']) await ann.tell('bob', text);
  await ann.people();

  for (const group of [cluster.edgeProcesses, cluster.cores]) await Promise.all(group.map(({ child }) => child.stop()));
  const again = await spawnServer([], cluster.settings);
  cluster.cores.push(again);
  const server = new Deployment([again.ports], again.ports.admin);
  const bob = await RawXmpp.logIn(server, 'bob');
  for (const text of ['one', 'two', 'three']) expect((await bob.next('message')).find('body').text).toBe(text);
  expect((await server.admin('GET', '/bans')).body.items).toMatchObject([{ name: 'troll', reason: 'Спам' }]);
  expect(await tryPassword('hotline', server, 'troll', PASSWORD)).toBe(false);
});
