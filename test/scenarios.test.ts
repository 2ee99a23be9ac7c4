// Faults that users of bridges and other servers have reported, where no protocol's own tests cover them.

import {
  Deployment,
  eventually,
  MIGRATED,
  NatsServer,
  PASSWORD,
  Stack,
  scratchDatabase,
  uniqueName,
} from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { protocols } from './clients/index.ts';
import { linechat } from './clients/linechat.ts';
import { tryPassword } from './clients/logins.ts';
import { RawXmpp } from './clients/xmpp-raw.ts';

let nats;
let settings;
let cluster;
/** The parts are the core and then two edges. They are joined only by NATS, as processes would be. */
const parts = [];

beforeAll(async () => {
  nats = await NatsServer.start();
  settings = { natsUrl: nats.url, databaseUrl: await scratchDatabase(MIGRATED), 'chat4200.frameGapMs': 0 };
  for (const services of [['core', 'admin'], ['edges'], ['edges']])
    parts.push(await Stack.start(settings, { services }));
  const portsOf = ({ runtime }) => Object.fromEntries(runtime.endpoints.map(({ name, port }) => [name, port]));
  cluster = new Deployment(parts.slice(1).map(portsOf), parts[0].port('admin'));
});
afterAll(async () => {
  await stopAll();
  await nats.stop();
});

async function stopAll() {
  while (parts.length > 0) await parts.pop().stop();
}

test('in a room that spans every protocol and two edges, everyone gets one copy of each line', async () => {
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

test('messages to the user of an edge that is down, and a ban, outlast a restart of everything', async () => {
  await RawXmpp.signUp(cluster, 'bob', { replica: 1 });
  await cluster.createAccount('troll');
  await cluster.admin('POST', '/bans', { name: 'troll', reason: 'Спам' });
  await parts.pop().stop();
  const ann = await linechat.connect(cluster, 'ann', 0);
  for (const text of ['one', 'two', 'three']) await ann.tell('bob', text);
  await ann.people();

  await stopAll();
  const server = await Stack.start(settings);
  parts.push(server);
  const bob = await RawXmpp.logIn(server, 'bob');
  for (const text of ['one', 'two', 'three']) expect((await bob.next('message')).find('body').text).toBe(text);
  expect((await server.admin('GET', '/bans')).body.items).toMatchObject([{ name: 'troll', reason: 'Спам' }]);
  expect(await tryPassword('hotline', server, 'troll', PASSWORD)).toBe(false);
});
