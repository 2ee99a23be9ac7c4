// Who may do what. Each action is tried by everyone, on every protocol that offers it and admits them.

import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { protocols } from '../clients/index.ts';
import { namesOnline, refusals } from '../clients/monitor.ts';
import { actors } from './actors.cases.ts';
import { Scene } from './scene.cases.ts';

const EVERYONE = ['guest', 'account', 'member', 'outcast', 'operator'];
const ACCOUNTS = ['account', 'member', 'outcast', 'operator'];
const NOBODY = [];

/** A `member` belongs to the closed room, and an `outcast` is banned from the open one. */
// biome-ignore format: a table
const ALLOWED = {
  enterOpenRoom: ['guest', 'account', 'member', 'operator'],
  enterClosedRoom: ['member', 'operator'],
  enterWithoutPassword: ['operator'],
  speakFromOutside: NOBODY,
  findHiddenRoom: NOBODY,
  readClosedHistory: ['member', 'operator'],
  reconfigureRoom: ['operator'],
  kick: ['operator'],
  readOthersMessages: NOBODY,
  seePresenceUnapproved: NOBODY,
  seeAddress: ['operator'],
  download: EVERYONE,
  upload: ACCOUNTS,
  uploadAnywhere: ['operator'],
  deleteFile: ['operator'],
  listDropBox: ['operator'],
  downloadFromDropBox: ['operator'],
  useTicketTwice: NOBODY,
};

let stack;
let scene;

beforeAll(async () => {
  stack = await Stack.start();
  scene = await Scene.set(stack, EVERYONE, actors);
});
afterAll(async () => {
  await scene.close();
  await stack.stop();
});

const offers = Object.entries(actors).flatMap(([protocol, { actions }]) =>
  Object.entries(actions).map(([action, attempt]) => ({ protocol, action, attempt })),
);

test('every action in the table is tried somewhere, and no other', () => {
  expect(new Set(offers.map(({ action }) => action))).toEqual(new Set(Object.keys(ALLOWED)));
});

test.for(offers)('$action on $protocol', async ({ protocol, action, attempt }) => {
  const clients = Object.entries(scene.clients[protocol]);
  const succeeded = [];
  for (const [who, client] of clients) if (await attempt(client, scene)) succeeded.push(who);
  expect(succeeded).toEqual(clients.map(([who]) => who).filter((who) => ALLOWED[action].includes(who)));
});

// Gonzo cannot tell a peer who is not in that it has been refused.
test.for(protocols.filter(({ name }) => name !== 'gonzo'))(
  'a banned name cannot sign in on $name',
  async (protocol) => {
    const name = uniqueName('banned');
    await stack.admin('POST', '/bans', { name });
    // Some test clients would wait long for their welcome.
    protocol.connect(stack, name, 0).catch(() => {});
    await eventually(async () => expect(await refusals(stack, protocol.name, 'banned')).toBeGreaterThan(0));
    expect(await namesOnline(stack)).not.toContain(name);
  },
);
